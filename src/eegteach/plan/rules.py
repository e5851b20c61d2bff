"""What the Snakemake rules ask of a plan."""

import os
import shlex
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from eegteach.errors import UserError
from eegteach.files import write_bytes
from eegteach.plan.jobs import KEY_LENGTH, Job
from eegteach.plan.planner import Plan
from eegteach.plan.publish import is_published
from eegteach.stages import STAGES
from eegteach.study.load import load_study

SCRATCH = Path(".snakemake/eegteach")
LONGEST_COMMAND = 2000  # Beyond this, the options go in a file.


def plan_for(workflow: Any, demo: Path) -> Plan:
    """Plan the study that the command line names. The demo is never merged into another."""
    overrides = dict(workflow.config_settings.config)
    files = [overrides.pop("study")] if "study" in overrides else workflow.overwrite_configfiles
    try:
        if len(files) > 1:
            raise UserError("--configfile takes one study. Put targets before it.")
        return Plan(load_study(Path(files[0]) if files else demo, overrides))
    except UserError as error:
        print(f"Error: {error}", file=sys.stderr)
        raise SystemExit(1) from None


class Rules:
    def __init__(self, plan: Plan) -> None:
        self.plan = plan

    def output(self, stage: str) -> str:
        return f"{self.plan.folder}/{stage}/{{job}}/{STAGES[stage].file}"

    def log(self, stage: str) -> str:
        return f"{self.plan.folder}/{stage}/{{job}}/log.txt"

    def job(self, wildcards: Any) -> Job:
        return self.plan.jobs.by_key[wildcards.job[-KEY_LENGTH:]]

    def inputs(self, wildcards: Any) -> list[str]:
        """A finished job forgets missing inputs; making those again would otherwise redo it."""
        job = self.job(wildcards)
        finished = job.output.exists()
        return [str(j.output) for j in job.inputs if not finished or j.output.exists()]

    def threads(self, usual: int) -> Callable[[Any], int]:
        return lambda wildcards: self.plan.study.threads or usual

    def command(self, wildcards: Any, threads: int, output: Any) -> str:
        # Snakemake does not track a parameter that takes `output`. The key does that job, and
        # a moved folder or another device must not look like a change.
        job = self.job(wildcards)
        options = job.options()
        if sum(map(len, options)) > LONGEST_COMMAND:
            write_bytes(SCRATCH / f"{job.key}.options", "\n".join(options).encode())
            options = [f"@{SCRATCH / job.key}.options"]
        machine = [f"--threads={threads}", f"--device={self.plan.study.device}"]
        return shlex.join([sys.executable, "-m", "eegteach", job.stage, *machine, *options])

    def stamp(self) -> str:
        """A file that is newer than the stable results exactly when they are out of date."""
        stamp = SCRATCH / f"{self.plan.report.key}.stamp"
        stamp.parent.mkdir(parents=True, exist_ok=True)
        stamp.touch()
        moment = 1 if is_published(self.plan) else time.time()
        os.utime(stamp, (moment, moment))
        return str(stamp)
