"""Whether the jobs that are left can run, and on this machine's GPU, found out before any starts."""

import json
import subprocess
import sys
from typing import Any, NamedTuple

from eegteach.plan import resources
from eegteach.plan.planner import Plan
from eegteach.running.trial import try_own_models
from eegteach.running.work import Work
from eegteach.support import gpus, probe
from eegteach.support.errors import UserError
from eegteach.teachers.environments import python_of

ON_THE_CPU = "Until then, these jobs run on the CPU, which can be a hundred times slower."


class Preflight(NamedTuple):
    warnings: list[str]
    falls_back: bool = False  # The main environment's networks will use the CPU.


def preflight(plan: Plan) -> Preflight:
    has_own = any(variant.model.code for variant in plan.variants)
    notes = try_own_models(plan, Work(plan).to_compute) if has_own else []
    if not gpus.visible():
        return Preflight(notes)
    jobs = [job for job in Work(plan).to_compute if resources.uses_gpu(plan, job)]
    warnings, falls_back = [], False
    for environment in sorted({job.environment for job in jobs}, key=str):
        python = python_of(plan.results, environment) if environment else sys.executable
        if not (found := _probed(str(python))):  # An environment that is not built yet.
            continue
        precisions = {resources.precision(job) for job in jobs if job.environment == environment}
        if found["failure"] and (plan.study.device == "cuda" or gpus.given_by_scheduler()):
            raise UserError(
                f"{gpus.unusable(found, environment)}\nTo use the CPU, set 'device: cpu'."
            )
        if found["failure"]:
            warnings.append(f"{gpus.unusable(found, environment)}\n{ON_THE_CPU}")
            falls_back |= environment is None
        elif found["emulates_bfloat16"] and "bfloat16" in precisions:
            warnings.append(gpus.EMULATED)
    return Preflight(notes + [f"Warning: {text}" for text in dict.fromkeys(warnings)], falls_back)


def _probed(python: str) -> dict[str, Any] | None:
    """In a process of its own, so that this one holds no memory on the GPU."""
    try:
        done = subprocess.run([python, "-P", probe.__file__], capture_output=True, text=True)
        return json.loads(done.stdout.splitlines()[-1])
    except (OSError, IndexError, ValueError):
        return None
