# Each stands in for the rules of many quick jobs while those are still to do, and runs them in one process.
rule sounds:
    """Audio files → audio.wav → features.h5, for compose, decode and features."""
    input:
        jobs.inputs,
    output:
        touch(jobs.of_batch("sounds", "done")),
    log:
        jobs.of_batch("sounds", "log"),
    resources:
        mem_mb=2000,
        runtime=120,
    params:
        summary=jobs.summary,
        command=jobs.command,
    message:
        "{params.summary}"
    shell:
        "{params.command}"


rule tables:
    """eeg.h5 → the tables of excerpts, splits and windows."""
    input:
        jobs.inputs,
    output:
        touch(jobs.of_batch("tables", "done")),
    log:
        jobs.of_batch("tables", "log"),
    resources:
        mem_mb=1000,
        runtime=30,
    params:
        summary=jobs.summary,
        command=jobs.command,
    message:
        "{params.summary}"
    shell:
        "{params.command}"


rule checks:
    """eeg.h5, audio and teachers → the files of channels, alignment and tracks."""
    input:
        jobs.inputs,
    output:
        touch(jobs.of_batch("checks", "done")),
    log:
        jobs.of_batch("checks", "log"),
    resources:
        mem_mb=3000,
        runtime=120,
    params:
        summary=jobs.summary,
        command=jobs.command,
    message:
        "{params.summary}"
    shell:
        "{params.command}"


rule embeddings:
    """Many songs' audio.wav → features.h5, for embed or muq, with one network."""
    input:
        jobs.inputs,
    output:
        touch(jobs.of_batch("embeddings", "done")),
    log:
        jobs.of_batch("embeddings", "log"),
    conda:
        jobs.pins
    threads: jobs.threads
    resources:
        mem_mb=6000,
        runtime=240,
        gpu=jobs.gpus,
    params:
        summary=jobs.summary,
        command=jobs.command,
    message:
        "{params.summary}"
    shell:
        "{params.command}"


rule quick_fits:
    """eeg.h5 and the tables → logits.parquet, for train and logits of small models that are no networks."""
    input:
        jobs.inputs,
    output:
        touch(jobs.of_batch("quick_fits", "done")),
    log:
        jobs.of_batch("quick_fits", "log"),
    resources:
        mem_mb=2000,
        runtime=240,
    params:
        summary=jobs.summary,
        command=jobs.command,
    message:
        "{params.summary}"
    shell:
        "{params.command}"


rule scoring:
    """Small networks → logits.parquet, for settle and logits on a machine with no GPU."""
    input:
        jobs.inputs,
    output:
        touch(jobs.of_batch("scoring", "done")),
    log:
        jobs.of_batch("scoring", "log"),
    resources:
        mem_mb=2000,
        runtime=240,
    params:
        summary=jobs.summary,
        command=jobs.command,
    message:
        "{params.summary}"
    shell:
        "{params.command}"


rule reuse:
    """Jobs that another study or an earlier release finished → links in this study's folder."""
    output:
        touch(jobs.of_batch("reuse", "done")),
    log:
        jobs.of_batch("reuse", "log"),
    localrule: True
    params:
        summary=jobs.summary,
        listing=jobs.of_batch("reuse", "json"),
    message:
        "{params.summary}"
    shell:
        "{sys.executable:q} -m eegteach batch {params.listing:q}"
