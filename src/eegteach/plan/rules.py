"""What the Snakemake rules ask of a plan."""

import os
import shlex
import sys
import time
from pathlib import Path
from typing import Any, NoReturn

from eegteach.plan import resources
from eegteach.plan.jobs import KEY_LENGTH, Job
from eegteach.plan.machine import fit_to_machine
from eegteach.plan.planner import Plan
from eegteach.plan.publish import is_published
from eegteach.plan.stages import LOG_FILE, STAGES
from eegteach.study.load import load_study
from eegteach.support.errors import UserError
from eegteach.support.files import write_bytes
from eegteach.support.locks import WORKFLOW_LOCK, hold_for_life
from eegteach.support.project import PACKAGE
from eegteach.teachers.environments import (
    ENVIRONMENTS,
    PINS,
    python_of,
    torch_choice,
    versioned_name,
)

STUDY_VARIABLE = "EEGTEACH_STUDY"  # Snakemake itself would read only UTF-8.
REHEARSAL_VARIABLE = "EEGTEACH_REHEARSAL"
SCRATCH = Path(".snakemake/eegteach")
LONGEST_COMMAND = 2000  # Beyond this, the options go in a file.


def plan_for(workflow: Any, demo: Path) -> Plan:
    """Plan the study that the command line names. The demo is never merged into another."""
    overrides = dict(workflow.config_settings.config)
    named = os.environ.get(STUDY_VARIABLE)
    files = [*([named] if named else []), *workflow.overwrite_configfiles]
    try:
        if len(files) > 1:
            raise UserError("Name one study only, and put targets before --configfile.")
        study = load_study(Path(files[0]) if files else demo, overrides)
        return Plan(study, rehearsal=bool(os.environ.get(REHEARSAL_VARIABLE)))
    except UserError as error:
        _stop(error)


def _stop(error: UserError) -> NoReturn:
    print(f"Error: {error}", file=sys.stderr)
    raise SystemExit(1)


class Rules:
    def __init__(self, plan: Plan, workflow: Any) -> None:
        self.plan, self.started = plan, time.time()
        self.machine = fit_to_machine(workflow)
        methods = workflow.deployment_settings.deployment_method
        self.with_conda = any(method.name == "CONDA" for method in methods)
        self.environments = plan.results / ENVIRONMENTS
        if self.with_conda:  # It builds the environments itself, and its pip reads these.
            os.environ.update(torch_choice())
        for job in plan.jobs:
            # Planned only for a missing file, so a mark of an earlier download is out of date.
            if job.stage == "download" and not workflow.remote_exec:
                job.output.unlink(missing_ok=True)

    def output(self, stage: str) -> str:
        return f"{self.plan.folder}/{stage}/{{job}}/{STAGES[stage].file}"

    def log(self, stage: str) -> str:
        return f"{self.plan.folder}/{stage}/{{job}}/{LOG_FILE}"

    def job(self, wildcards: Any) -> Job:
        if job := self.plan.jobs.by_key.get(wildcards.job[-KEY_LENGTH:]):
            return job
        # On a cluster each job reads the study again.
        _stop(UserError(f"The study has no job {wildcards.job}. If it was just edited, run again."))

    def inputs(self, wildcards: Any) -> list[str]:
        """A finished job forgets missing inputs; making those again would otherwise redo it."""
        job = self.job(wildcards)
        needed = [other.output for other in job.inputs]
        if job.environment and not self.with_conda:
            needed.append(self._environment(job.environment) / STAGES["environment"].file)
        finished = job.output.exists()
        return [str(path) for path in needed if not finished or path.exists()]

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

    def claim_folder(self) -> None:
        if not hold_for_life(self.plan.results / WORKFLOW_LOCK):
            _stop(UserError(f"Another run is at work in {self.plan.results}. Wait for it."))

    def repeat_errors(self) -> None:
        """Snakemake's own account buries a job's message, and on a cluster it is only in a log."""
        logs = (job.folder / LOG_FILE for job in self.plan.jobs if not job.output.exists())
        recent = (log for log in logs if log.exists() and log.stat().st_mtime >= self.started)
        texts = (log.read_text(encoding="utf-8").partition(" Error: ")[2] for log in recent)
        for message in dict.fromkeys(filter(None, texts)):
            print(f"\nError: {message}", file=sys.stderr)

    def command(self, wildcards: Any, threads: int, output: Any) -> str:
        # Snakemake does not track a parameter that takes `output`. The key does that job, and
        # a moved folder or another device must not look like a change.
        job = self.job(wildcards)
        options = job.options()
        if sum(map(len, options)) > LONGEST_COMMAND:
            write_bytes(SCRATCH / f"{job.key}.options", "\n".join(options).encode())
            options = [f"@{SCRATCH / job.key}.options"]
        machine = [f"--threads={threads}", f"--device={self.plan.study.device}"]
        machine += [f"--environment={job.environment}"] if job.environment else []
        return f"{self._program(job.environment)} {shlex.join([job.stage, *machine, *options])}"

    def stamp(self) -> str:
        """A file that is newer than the stable results exactly when they are out of date."""
        stamp = SCRATCH / f"{self.plan.report.key}.stamp"
        stamp.parent.mkdir(parents=True, exist_ok=True)
        stamp.touch()
        moment = 1 if is_published(self.plan) else time.time()
        os.utime(stamp, (moment, moment))
        return str(stamp)
