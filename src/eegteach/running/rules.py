"""What the Snakemake rules ask of a plan."""

import json
import os
import shlex
import sys
import time
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NoReturn, TypeVar

from eegteach.plan import resources
from eegteach.plan.batches import batches
from eegteach.plan.jobs import KEY_LENGTH, Job
from eegteach.plan.planner import Plan
from eegteach.plan.stages import STAGES
from eegteach.running.machine import fit_to_machine
from eegteach.running.publish import is_published
from eegteach.running.run import SCRATCH, Run
from eegteach.study.load import load_study
from eegteach.support.errors import UserError
from eegteach.support.files import write_bytes
from eegteach.support.project import PACKAGE
from eegteach.support.records import LOG_FILE
from eegteach.teachers.environments import (
    ENVIRONMENTS,
    PINS,
    python_of,
    torch_choice,
    versioned_name,
)

STUDY_VARIABLE = "EEGTEACH_STUDY"  # Snakemake itself would read only UTF-8.
REHEARSAL_VARIABLE = "EEGTEACH_REHEARSAL"
T = TypeVar("T")
LONGEST_COMMAND = 2000  # Beyond this, the options go in a file.


def rules_for(workflow: Any, demo: Path) -> "Rules":
    """For the study that the command line names. The demo is never merged into another."""
    overrides = dict(workflow.config_settings.config)
    named = os.environ.get(STUDY_VARIABLE)
    files = [*([named] if named else []), *workflow.overwrite_configfiles]
    try:
        if len(files) > 1:
            raise UserError("Name one study only, and put targets before --configfile.")
        file = Path(files[0]) if files else demo
        plan = Plan(load_study(file, overrides), rehearsal=bool(os.environ.get(REHEARSAL_VARIABLE)))
        return Rules(plan, workflow, Run(plan, file, workflow))
    except UserError as error:
        _stop(error)


def _stop(error: UserError) -> NoReturn:
    print(f"Error: {error}", file=sys.stderr)
    raise SystemExit(1)


def _found(by_key: dict[str, T], name: str) -> T:
    if (key := name[-KEY_LENGTH:]) not in by_key:  # On a cluster each job reads the study again.
        _stop(UserError(f"The study has no job {name}. If it was just edited, run again."))
    return by_key[key]


class Rules:
    def __init__(self, plan: Plan, workflow: Any, run: Run) -> None:
        self.plan, self.run = plan, run
        self.machine = fit_to_machine(workflow)
        methods = workflow.deployment_settings.deployment_method
        self.with_conda = any(method.name == "CONDA" for method in methods)
        self.environments = plan.results / ENVIRONMENTS
        if self.with_conda:  # It builds the environments itself, and its pip reads these.
            os.environ.update(torch_choice())
        pending = set(run.pending)
        self.batches = {batch.key: batch for batch in batches(plan)}
        self.left = {
            key: [job for job in batch.jobs if job in pending]
            for key, batch in self.batches.items()
        }
        self.marks = {
            job: self.mark(self.batches[key].rule, key)
            for key, left in self.left.items()
            for job in left
        }

    def mark(self, rule: str, key: str = "{batch}") -> str:
        """What a batch writes for Snakemake's sake, once all its jobs have written their own files."""
        return f"{SCRATCH}/{rule}/{key}.done"

    def targets(self) -> list[str]:
        return self._paths(self.plan.targets)

    def _paths(self, jobs: Iterable[Job]) -> list[str]:
        return list(dict.fromkeys(self.marks.get(job, str(job.output)) for job in jobs))

    def output(self, stage: str) -> str:
        return f"{self.plan.folder}/{stage}/{{job}}/{STAGES[stage].file}"

    def log(self, stage: str) -> str:
        return f"{self.plan.folder}/{stage}/{{job}}/{LOG_FILE}"

    def job(self, wildcards: Any) -> Job:
        """A batch's first job stands for all, in what it needs of the machine."""
        if hasattr(wildcards, "batch"):
            return _found(self.batches, wildcards.batch).jobs[0]
        return _found(self.plan.jobs.by_key, wildcards.job)

    def _members(self, wildcards: Any) -> list[Job]:
        return (
            _found(self.left, wildcards.batch)
            if hasattr(wildcards, "batch")
            else [self.job(wildcards)]
        )

    def inputs(self, wildcards: Any) -> list[str]:
        """A finished job needs nothing; making its inputs again would otherwise redo it."""
        members = [job for job in self._members(wildcards) if not job.output.exists()]
        paths = self._paths(
            other for job in members for other in job.inputs if other not in members
        )
        names = {job.environment for job in members if not self.with_conda}
        return paths + [
            str(self._environment(name) / STAGES["environment"].file) for name in names if name
        ]

    def pins(self, wildcards: Any) -> str | None:
        environment = self.job(wildcards).environment
        return environment and str(PINS / f"{environment}.yaml")

    def _environment(self, name: str) -> Path:
        return self.environments / versioned_name(name)

    def _program(self, environment: str | None) -> str:
        if environment is None:
            return shlex.join([sys.executable, "-m", "eegteach"])
        # Under conda, a bare `python` may still be that of an activated main environment.
        own = shlex.quote(str(python_of(self.plan.results, environment)))
        python = '"$CONDA_PREFIX/bin/python"' if self.with_conda else own
        return f"{python} -I {shlex.quote(str(PACKAGE / 'cli/guest.py'))}"

    def threads(self, wildcards: Any) -> int:
        if self.gpus(wildcards):
            return self.machine.feeding_threads
        return resources.threads(self.plan, self.job(wildcards))

    def memory_mb(self, wildcards: Any) -> int:
        return resources.memory_mb(self.plan, self.job(wildcards), bool(self.gpus(wildcards)))

    def gpus(self, wildcards: Any) -> int:
        return int(self.machine.has_gpus and resources.uses_gpu(self.plan, self.job(wildcards)))

    def command(self, wildcards: Any, threads: int, output: Any) -> str:
        # Snakemake does not track a parameter that takes `output`. The key does that job, and
        # a moved folder or another device must not look like a change.
        job = self.job(wildcards)
        options = job.options()
        if sum(map(len, options)) > LONGEST_COMMAND:
            write_bytes(SCRATCH / f"{job.key}.options", "\n".join(options).encode())
            options = [f"@{SCRATCH / job.key}.options"]
        machine = self._machine_options(job, threads)
        return f"{self._program(job.environment)} {shlex.join([job.stage, *machine, *options])}"

    def batch_command(self, wildcards: Any, threads: int, output: Any) -> str:
        first = self.job(wildcards)
        machine = self._machine_options(first, threads)
        commands = [[job.stage, *machine, *job.options()] for job in self._members(wildcards)]
        listing = SCRATCH / f"{wildcards.batch}.json"
        write_bytes(listing, json.dumps(commands).encode())
        return f"{self._program(first.environment)} batch {listing}"

    def _machine_options(self, job: Job, threads: int) -> list[str]:
        own = [f"--environment={job.environment}"] if job.environment else []
        return [f"--threads={threads}", f"--device={self.plan.study.device}", "--quiet", *own]

    def stamp(self) -> str:
        """A file that is newer than the stable results exactly when they are out of date."""
        stamp = SCRATCH / f"{self.plan.report.key}.stamp"
        moment = 1 if is_published(self.plan) and not self.run.pending else time.time()
        write_bytes(stamp, str(moment).encode())  # Snakemake overlooks a file with its old content.
        os.utime(stamp, (moment, moment))
        return str(stamp)
