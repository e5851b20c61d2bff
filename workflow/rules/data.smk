rule store:
    input:
        inputs,
    output:
        jobs.output("store"),
    log:
        jobs.log("store"),
    resources:
        mem_mb=4000,
        runtime=240,
    params:
        command=jobs.command,
    shell:
        "{params.command}"


rule excerpts:
    input:
        inputs,
    output:
        jobs.output("excerpts"),
    log:
        jobs.log("excerpts"),
    resources:
        mem_mb=500,
        runtime=10,
    params:
        command=jobs.command,
    shell:
        "{params.command}"


rule splits:
    input:
        inputs,
    output:
        jobs.output("splits"),
    log:
        jobs.log("splits"),
    resources:
        mem_mb=500,
        runtime=10,
    params:
        command=jobs.command,
    shell:
        "{params.command}"


rule windows:
    input:
        inputs,
    output:
        jobs.output("windows"),
    log:
        jobs.log("windows"),
    resources:
        mem_mb=500,
        runtime=10,
    params:
        command=jobs.command,
    shell:
        "{params.command}"
