# One study file in, one report out. The plan says which jobs exist; the rules run them.

import sys
from pathlib import Path

from eegteach.running.publish import copies, last_report
from eegteach.running.rules import rules_for

jobs = rules_for(workflow, demo=Path(workflow.basedir) / "config.yaml")
plan = jobs.plan


def inputs(wildcards):
    # A path holds the key of all that made it, so the age of a file means nothing.
    return [ancient(path) for path in jobs.inputs(wildcards)]


onstart:
    jobs.run.start()


onsuccess:
    jobs.run.end()


onerror:
    jobs.run.repeat_errors()


wildcard_constraints:
    job="[^/]+",
    batch="[0-9a-f]+",


rule all:
    input:
        str(last_report(plan)),


include: "workflow/rules/data.smk"
include: "workflow/rules/teachers.smk"
include: "workflow/rules/foundation_models.smk"
include: "workflow/rules/train.smk"
include: "workflow/rules/analyses.smk"
include: "workflow/rules/report.smk"
