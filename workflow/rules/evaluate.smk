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
