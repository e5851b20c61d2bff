# Descriptions of the data.
rule channels:
    """eeg.h5 and any audio → channels.parquet, warnings of channels that are not EEG."""
    input:
        jobs.inputs,
    output:
        jobs.output("channels"),
    log:
        jobs.log("channels"),
    resources:
        mem_mb=3000,
        runtime=120,
    params:
        command=jobs.command,
    shell:
        "{params.command}"


rule alignment:
    """eeg.h5 and the audio → alignment.parquet, whether each song starts where its EEG does."""
    input:
        jobs.inputs,
    output:
        jobs.output("alignment"),
    log:
        jobs.log("alignment"),
    resources:
        mem_mb=3000,
        runtime=120,
    params:
        command=jobs.command,
    shell:
        "{params.command}"


rule tracks:
    """teacher.h5 and the audio → tracks.h5, a sample of each teacher for the report."""
    input:
        jobs.inputs,
    output:
        jobs.output("tracks"),
    log:
        jobs.log("tracks"),
    resources:
        mem_mb=3000,
        runtime=30,
    params:
        command=jobs.command,
    shell:
        "{params.command}"


rule analysis:
    """eeg.h5, and any audio or teachers → summary.parquet and more, for one analysis."""
    input:
        jobs.inputs,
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
