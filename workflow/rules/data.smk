# From a dataset to the test segments. Rules that need the network run on a cluster's login node.
rule record:
    """A repository's listing → record.json, each missing file's size and checksum."""
    input:
        jobs.inputs,
    output:
        jobs.output("record"),
    log:
        jobs.log("record"),
    localrule: True
    resources:
        mem_mb=200,
        runtime=10,
    params:
        command=jobs.command,
    shell:
        "{params.command}"


rule download:
    """record.json → one of the dataset's files, in dataset.path."""
    input:
        jobs.inputs,
    output:
        jobs.output("download"),
    log:
        jobs.log("download"),
    localrule: True
    resources:
        mem_mb=200,
        runtime=600,
        downloads=1,
    params:
        command=jobs.command,
    shell:
        "{params.command}"


rule store:
    """The dataset's EEG files → eeg.h5, all recordings resampled and filtered."""
    input:
        jobs.inputs,
    output:
        jobs.output("store"),
    log:
        jobs.log("store"),
    resources:
        mem_mb=4000,
        runtime=240,
    params:
        command=jobs.command,
    shell:
        "{params.command}"


rule excerpts:
    """eeg.h5 → excerpts.parquet, the recordings cut into excerpts."""
    input:
        jobs.inputs,
    output:
        jobs.output("excerpts"),
    log:
        jobs.log("excerpts"),
    resources:
        mem_mb=1000,
        runtime=30,
    params:
        command=jobs.command,
    shell:
        "{params.command}"


rule splits:
    """excerpts.parquet → splits.parquet, one protocol's folds."""
    input:
        jobs.inputs,
    output:
        jobs.output("splits"),
    log:
        jobs.log("splits"),
    resources:
        mem_mb=1000,
        runtime=30,
    params:
        command=jobs.command,
    shell:
        "{params.command}"


rule windows:
    """splits.parquet → windows.parquet, one protocol's test segments."""
    input:
        jobs.inputs,
    output:
        jobs.output("windows"),
    log:
        jobs.log("windows"),
    resources:
        mem_mb=1000,
        runtime=30,
    params:
        command=jobs.command,
    shell:
        "{params.command}"
