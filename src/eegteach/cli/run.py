"""`eegteach run`."""

import os
import signal
import subprocess
import sys
from argparse import REMAINDER, ArgumentParser, Namespace
from pathlib import Path

from eegteach.plan.planner import RESULTS, Plan
from eegteach.running.preflight import preflight
from eegteach.running.rules import REHEARSAL_VARIABLE, STUDY_VARIABLE
from eegteach.study.load import load_study
from eegteach.support.errors import UserError
from eegteach.support.locks import hold_for_life, require_idle
from eegteach.support.progress import log
from eegteach.support.project import PROJECT

SNAKEMAKE_LOCKS = Path(".snakemake/locks")


def main(parser: ArgumentParser, given: list[str]) -> None:
    arguments = parse(parser, given)
    plan = Plan(load_study(arguments.study))  # So that a bad study leaves only its message.
    raise SystemExit(run_workflow(plan, arguments.study, arguments.options))


def parse(parser: ArgumentParser, given: list[str]) -> Namespace:
    parser.add_argument("study", type=Path)
    parser.add_argument("options", nargs=REMAINDER, help="for Snakemake, such as --profile slurm")
    return parser.parse_args(given)


def run_workflow(plan: Plan, study: Path, given: list[str]) -> int:
    options = _options(given)
    variables = os.environ | {STUDY_VARIABLE: str(study.absolute())}
    variables[REHEARSAL_VARIABLE] = "yes" if plan.rehearsal else ""
    warnings, falls_back = preflight(plan)
    for warning in warnings:
        log.warning(warning)
    if falls_back and "--profile" not in options:  # Or jobs would queue for a GPU that none uses.
        variables["CUDA_VISIBLE_DEVICES"] = ""
    if not hold_for_life(RESULTS / ".run.lock"):
        raise UserError(f"Another run is at work in {RESULTS}. Wait for it, or stop it.")
    require_idle(RESULTS)
    for dead in SNAKEMAKE_LOCKS.glob("*.lock"):
        dead.unlink()
    command = [sys.executable, "-m", "snakemake", "--snakefile", str(PROJECT / "Snakefile")]
    with subprocess.Popen([*command, *options], env=variables) as snakemake:
        signal.signal(signal.SIGINT, signal.SIG_IGN)  # The terminal tells Snakemake itself.
        signal.signal(signal.SIGTERM, lambda *_: snakemake.terminate())
    return snakemake.returncode


def _options(given: list[str]) -> list[str]:
    """All cores unless a profile decides, and the shipped profiles by their names."""
    options = [
        part
        for word in given
        for part in (word.split("=", 1) if word.startswith("--profile=") else [word])
    ]
    if "--profile" not in options[:-1]:
        return ["--cores=all", *options]
    at = options.index("--profile") + 1
    shipped = PROJECT / "profiles" / options[at].removeprefix("profiles/")
    if not Path(options[at]).exists() and shipped.is_dir():
        options[at] = str(shipped)
    return options
