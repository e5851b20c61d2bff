rule pretrain:
    input:
        inputs,
    output:
        jobs.output("pretrain"),
    log:
        jobs.log("pretrain"),
    resources:
        mem_mb=2000,
        runtime=1440,
    params:
        command=jobs.command,
    shell:
        "{params.command}"


rule train:
    input:
        inputs,
    output:
        jobs.output("train"),
    log:
        jobs.log("train"),
    resources:
        mem_mb=2000,
        runtime=1440,
    params:
        command=jobs.command,
    shell:
        "{params.command}"


rule logits:
    input:
        inputs,
    output:
        jobs.output("logits"),
    log:
        jobs.log("logits"),
    resources:
        mem_mb=2000,
        runtime=120,
    params:
        command=jobs.command,
    shell:
        "{params.command}"
