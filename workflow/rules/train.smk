rule pretrain:
    input:
        inputs,
    output:
        jobs.output("pretrain"),
    log:
        jobs.log("pretrain"),
    threads: jobs.threads
    resources:
        mem_mb=jobs.memory_mb,
        runtime=1440,
        gpu=jobs.gpus,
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
    threads: jobs.threads
    resources:
        mem_mb=jobs.memory_mb,
        runtime=1440,
        gpu=jobs.gpus,
    params:
        command=jobs.command,
    shell:
        "{params.command}"


rule settle:
    input:
        inputs,
    output:
        jobs.output("settle"),
    log:
        jobs.log("settle"),
    threads: jobs.threads
    resources:
        mem_mb=jobs.memory_mb,
        runtime=120,
        gpu=jobs.gpus,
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
    threads: jobs.threads
    resources:
        mem_mb=jobs.memory_mb,
        runtime=120,
        gpu=jobs.gpus,
    params:
        command=jobs.command,
    shell:
        "{params.command}"
