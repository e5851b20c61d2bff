rule evaluate:
    input:
        inputs,
    output:
        jobs.output("evaluate"),
    log:
        jobs.log("evaluate"),
    resources:
        mem_mb=3000,
        runtime=30,
    params:
        command=jobs.command,
    shell:
        "{params.command}"
