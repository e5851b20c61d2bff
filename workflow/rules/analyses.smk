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


rule analysis:
    input:
        inputs,
    output:
        jobs.output("analysis"),
    log:
        jobs.log("analysis"),
    resources:
        mem_mb=4000,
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
