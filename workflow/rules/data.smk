# From a dataset to the test segments. Rules that need the network run on a cluster's login node.
rule record:
    """A repository's listing → record.json, each missing file's size and checksum."""
    input:
        inputs,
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
        inputs,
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
        inputs,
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


rule tables:
    """eeg.h5 → excerpts.parquet → splits.parquet → windows.parquet, for each protocol."""
    input:
        inputs,
    output:
        touch(jobs.mark("tables")),
    resources:
        mem_mb=1000,
        runtime=30,
    params:
        command=jobs.batch_command,
    shell:
        "{params.command}"
