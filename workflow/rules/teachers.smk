# From the songs to the teachers that need no weights.
rule compose:
    """The simulation's settings → audio.wav, one simulated song."""
    input:
        jobs.inputs,
    output:
        jobs.output("compose"),
    log:
        jobs.log("compose"),
    resources:
        mem_mb=2000,
        runtime=30,
    params:
        command=jobs.command,
    shell:
        "{params.command}"


rule decode:
    """A song's file → audio.wav, in mono."""
    input:
        jobs.inputs,
    output:
        jobs.output("decode"),
    log:
        jobs.log("decode"),
    resources:
        mem_mb=2000,
        runtime=30,
    params:
        command=jobs.command,
    shell:
        "{params.command}"


rule features:
    """A song's audio.wav → features.h5, for one teacher with no weights."""
    input:
        jobs.inputs,
    output:
        jobs.output("features"),
    log:
        jobs.log("features"),
    resources:
        mem_mb=2000,
        runtime=120,
    params:
        command=jobs.command,
    shell:
        "{params.command}"


rule teacher:
    """Every song's features.h5 → teacher.h5, their values and tokens."""
    input:
        jobs.inputs,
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
    """A lab's or a dataset's own features or notes, and eeg.h5 for their lengths → teacher.h5."""
    input:
        jobs.inputs,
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
