# MuQ and MusicGen, which run in environments of their own.
rule environment:
    output:
        f"{jobs.environments}/{{name}}-{{key}}/pins.txt",
    log:
        f"{jobs.environments}/{{name}}-{{key}}/log.txt",
    localrule: True
    resources:
        mem_mb=1000,
        runtime=60,
    shell:
        "{sys.executable:q} -m eegteach environment --name {wildcards.name:q} --out {output:q}"


rule weights:
    input:
        inputs,
    output:
        jobs.output("weights"),
    log:
        jobs.log("weights"),
    localrule: True
    conda:
        jobs.pins
    resources:
        mem_mb=1000,
        runtime=120,
    params:
        command=jobs.command,
    shell:
        "{params.command}"


rule muq:
    input:
        inputs,
    output:
        jobs.output("muq"),
    log:
        jobs.log("muq"),
    conda:
        jobs.pins
    threads: jobs.threads
    resources:
        mem_mb=6000,
        runtime=60,
        gpu=jobs.gpus,
    params:
        command=jobs.command,
    shell:
        "{params.command}"


rule codes:
    input:
        inputs,
    output:
        jobs.output("codes"),
    log:
        jobs.log("codes"),
    conda:
        jobs.pins
    threads: jobs.threads
    resources:
        mem_mb=jobs.memory_mb,
        runtime=60,
        gpu=jobs.gpus,
    params:
        command=jobs.command,
    shell:
        "{params.command}"


rule musicgen:
    input:
        inputs,
    output:
        jobs.output("musicgen"),
    log:
        jobs.log("musicgen"),
    conda:
        jobs.pins
    threads: jobs.threads
    resources:
        mem_mb=jobs.memory_mb,
        runtime=1440,
        gpu=jobs.gpus,
    params:
        command=jobs.command,
    shell:
        "{params.command}"
