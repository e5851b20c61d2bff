# Teachers with weights. MuQ and MusicGen run in environments of their own.
rule environment:
    """workflow/envs/NAME.yaml → a virtual environment in results/.envs."""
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
    """A hub name → its weights in the hub's cache, for machines with no network."""
    input:
        jobs.inputs,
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


rule embed:
    """A song's audio.wav → features.h5, one layer of a pretrained network."""
    input:
        jobs.inputs,
    output:
        jobs.output("embed"),
    log:
        jobs.log("embed"),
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


rule muq:
    """A song's audio.wav → features.h5, one layer of MuQ."""
    input:
        jobs.inputs,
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
    """A song's audio.wav → codes.h5, EnCodec's codes."""
    input:
        jobs.inputs,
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
    """A song's codes.h5 → features.h5, its surprisal and entropy."""
    input:
        jobs.inputs,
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
