rule compose:
    input:
        inputs,
    output:
        jobs.output("compose"),
    log:
        jobs.log("compose"),
    resources:
        mem_mb=500,
        runtime=10,
    params:
        command=jobs.command,
    shell:
        "{params.command}"


rule decode:
    input:
        inputs,
    output:
        jobs.output("decode"),
    log:
        jobs.log("decode"),
    resources:
        mem_mb=1000,
        runtime=10,
    params:
        command=jobs.command,
    shell:
        "{params.command}"


rule features:
    input:
        inputs,
    output:
        jobs.output("features"),
    log:
        jobs.log("features"),
    resources:
        mem_mb=1000,
        runtime=30,
    params:
        command=jobs.command,
    shell:
        "{params.command}"


rule teacher:
    input:
        inputs,
    output:
        jobs.output("teacher"),
    log:
        jobs.log("teacher"),
    threads: jobs.threads
    resources:
        mem_mb=2000,
        runtime=60,
    params:
        command=jobs.command,
    shell:
        "{params.command}"


rule provided:
    input:
        inputs,
    output:
        jobs.output("provided"),
    log:
        jobs.log("provided"),
    resources:
        mem_mb=3000,
        runtime=30,
    params:
        command=jobs.command,
    shell:
        "{params.command}"
