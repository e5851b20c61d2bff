# From the logits to what users read.
rule evaluate:
    """Every logits.parquet, the checks and any encoding → scores.parquet and the other tables."""
    input:
        inputs,
    output:
        jobs.output("evaluate"),
    log:
        jobs.log("evaluate"),
    resources:
        mem_mb=jobs.memory_mb,
        runtime=120,
    params:
        command=jobs.command,
    shell:
        "{params.command}"


rule report:
    """Those tables, the checks and the analyses → report.html."""
    input:
        inputs,
    output:
        jobs.output("report"),
    log:
        jobs.log("report"),
    resources:
        mem_mb=3000,
        runtime=30,
    params:
        command=jobs.command,
    shell:
        "{params.command}"


rule publish:
    """The keyed tables and report → their stable paths. It also waits for every model."""
    input:
        ancient(jobs.targets()),
        jobs.stamp(),
    output:
        [str(path) for path in copies(plan)],
    localrule: True
    params:
        keyed=[str(path) for path in copies(plan).values()],
    shell:
        "{sys.executable:q} -m eegteach publish --keyed {params.keyed:q} --stable {output:q}"
