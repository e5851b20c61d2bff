# From the songs to the teachers that need no weights.
rule sounds:
    """Audio files → audio.wav → features.h5, for many songs and teachers at once."""
    input:
        inputs,
    output:
        touch(jobs.mark("sounds")),
    resources:
        mem_mb=2000,
        runtime=120,
    params:
        command=jobs.batch_command,
    shell:
        "{params.command}"


rule teacher:
    """Every song's features.h5 → teacher.h5, their values and tokens."""
    input:
        inputs,
    output:
        jobs.output("teacher"),
    log:
        jobs.log("teacher"),
    threads: jobs.threads
    resources:
        mem_mb=2000,
        runtime=60,
    params:
        command=jobs.command,
    shell:
        "{params.command}"


rule provided:
    """A lab's or a dataset's own features, and eeg.h5 for their lengths → teacher.h5."""
    input:
        inputs,
    output:
        jobs.output("provided"),
    log:
        jobs.log("provided"),
    resources:
        mem_mb=3000,
        runtime=60,
    params:
        command=jobs.command,
    shell:
        "{params.command}"
