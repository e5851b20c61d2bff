rule report:
    input:
        inputs,
    output:
        jobs.output("report"),
    log:
        jobs.log("report"),
    resources:
        mem_mb=1000,
        runtime=20,
    params:
        command=jobs.command,
    shell:
        "{params.command}"


rule publish:
    input:
        ancient([str(plan.evaluation.output), str(plan.report.output)]),
        ancient([str(job.output) for job in plan.for_use.values()]),
        jobs.stamp(),
    output:
        [str(path) for path in copies(plan)],
    localrule: True
    params:
        keyed=[str(path) for path in copies(plan).values()],
    shell:
        "{sys.executable:q} -m eegteach publish --keyed {params.keyed:q} --stable {output:q}"
