rule alignment:
    input:
        inputs,
    output:
        jobs.output("alignment"),
    log:
        jobs.log("alignment"),
    resources:
        mem_mb=2000,
        runtime=60,
    params:
        command=jobs.command,
    shell:
        "{params.command}"


rule channels:
    input:
        inputs,
    output:
        jobs.output("channels"),
    log:
        jobs.log("channels"),
    resources:
        mem_mb=2000,
        runtime=60,
    params:
        command=jobs.command,
    shell:
        "{params.command}"


rule average:
    input:
        inputs,
    output:
        jobs.output("average"),
    log:
        jobs.log("average"),
    resources:
        mem_mb=2000,
        runtime=60,
    params:
        command=jobs.command,
    shell:
        "{params.command}"


rule tempo:
    input:
        inputs,
    output:
        jobs.output("tempo"),
    log:
        jobs.log("tempo"),
    resources:
        mem_mb=2000,
        runtime=120,
    params:
        command=jobs.command,
    shell:
        "{params.command}"


rule envelope:
    input:
        inputs,
    output:
        jobs.output("envelope"),
    log:
        jobs.log("envelope"),
    resources:
        mem_mb=3000,
        runtime=120,
    params:
        command=jobs.command,
    shell:
        "{params.command}"


rule tracks:
    input:
        inputs,
    output:
        jobs.output("tracks"),
    log:
        jobs.log("tracks"),
    resources:
        mem_mb=1000,
        runtime=10,
    params:
        command=jobs.command,
    shell:
        "{params.command}"
