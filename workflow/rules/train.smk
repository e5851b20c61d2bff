# One fold of one run.
rule pretrain:
    """eeg.h5, splits.parquet and teacher.h5 → encoder.safetensors."""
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
    """eeg.h5, splits.parquet and any encoder, teachers or audio → model.safetensors."""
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
    """A network, and its training EEG → model.safetensors, with its norms remeasured."""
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
    """model.safetensors, eeg.h5 and windows.parquet → logits.parquet."""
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


rule quick_fits:
    """eeg.h5 and the tables → model.safetensors → logits.parquet, for many small fits of no network."""
    input:
        inputs,
    output:
        touch(jobs.mark("quick_fits")),
    resources:
        mem_mb=2000,
        runtime=240,
    params:
        command=jobs.batch_command,
    shell:
        "{params.command}"
