# Descriptions of the data.
rule checks:
    """eeg.h5, audio and teachers → channels.parquet, alignment.parquet and tracks.h5."""
    input:
        inputs,
    output:
        touch(jobs.mark("checks")),
    resources:
        mem_mb=3000,
        runtime=120,
    params:
        command=jobs.batch_command,
    shell:
        "{params.command}"


rule analysis:
    """eeg.h5, and any audio or teachers → summary.parquet and more, for one analysis."""
    input:
        inputs,
    output:
        jobs.output("analysis"),
    log:
        jobs.log("analysis"),
    resources:
        mem_mb=4000,
        runtime=120,
    params:
        command=jobs.command,
    shell:
        "{params.command}"
