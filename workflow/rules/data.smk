# Rules that need the network are local: on a cluster they run on the login node.
rule record:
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


rule excerpts:
    input:
        inputs,
    output:
        jobs.output("excerpts"),
    log:
        jobs.log("excerpts"),
    resources:
        mem_mb=500,
        runtime=10,
    params:
        command=jobs.command,
    shell:
        "{params.command}"


rule splits:
    input:
        inputs,
    output:
        jobs.output("splits"),
    log:
        jobs.log("splits"),
    resources:
        mem_mb=500,
        runtime=10,
    params:
        command=jobs.command,
    shell:
        "{params.command}"


rule windows:
    input:
        inputs,
    output:
        jobs.output("windows"),
    log:
        jobs.log("windows"),
    resources:
        mem_mb=500,
        runtime=10,
    params:
        command=jobs.command,
    shell:
        "{params.command}"
