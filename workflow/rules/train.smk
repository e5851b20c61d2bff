# One fold of one run.
rule pretrain:
    """eeg.h5, splits.parquet and teacher.h5 → encoder.safetensors."""
    input:
        jobs.inputs,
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
    """eeg.h5, splits.parquet and any encoder, teachers or audio → model.safetensors."""
    input:
        jobs.inputs,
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
    """A network, and its training EEG → model.safetensors, with its norms remeasured."""
    input:
        jobs.inputs,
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
    """model.safetensors, eeg.h5 and windows.parquet → logits.parquet."""
    input:
        jobs.inputs,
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
