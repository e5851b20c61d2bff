rule evaluate:
    input:
        inputs,
    output:
        jobs.output("evaluate"),
    log:
        jobs.log("evaluate"),
    resources:
        mem_mb=2000,
        runtime=30,
    params:
        command=jobs.command,
    shell:
        "{params.command}"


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
