# From the logits to what users read.
rule evaluate:
    """Every logits.parquet, the checks and any encoding → scores.parquet and the other tables."""
    input:
        jobs.inputs,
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
        jobs.inputs,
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
    """The current tables and report → copies in the study's folder. It also waits for every model."""
    input:
        jobs.targets,
    output:
        [str(path) for path in copies(plan)],
    localrule: True
    params:
        keyed=[str(path) for path in copies(plan).values()],
    shell:
        "{sys.executable:q} -m eegteach publish --keyed {params.keyed:q} --stable {output:q}"
