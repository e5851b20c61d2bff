"""`eegteach run`."""

import os
import signal
import subprocess
import sys
from argparse import REMAINDER, ArgumentParser
from pathlib import Path

from eegteach.plan.planner import RESULTS, Plan
from eegteach.plan.rules import STUDY_VARIABLE
from eegteach.study.load import load_study
from eegteach.support.errors import UserError
from eegteach.support.locks import hold_for_life, require_idle
from eegteach.support.project import PROJECT

SNAKEMAKE_LOCKS = Path(".snakemake/locks")


def main(parser: ArgumentParser, given: list[str]) -> None:
    parser.add_argument("study", type=Path)
    parser.add_argument("options", nargs=REMAINDER, help="for Snakemake, such as --profile slurm")
    arguments = parser.parse_args(given)
    Plan(load_study(arguments.study))  # So that a bad study leaves only its message.
    if not hold_for_life(RESULTS / ".run.lock"):
        raise UserError(f"Another run is at work in {RESULTS}. Wait for it, or stop it.")
    require_idle(RESULTS)
    for dead in SNAKEMAKE_LOCKS.glob("*.lock"):
        dead.unlink()
    command = [sys.executable, "-m", "snakemake", "--snakefile", str(PROJECT / "Snakefile")]
    variables = os.environ | {STUDY_VARIABLE: str(arguments.study.absolute())}
    with subprocess.Popen([*command, *_options(arguments.options)], env=variables) as snakemake:
        signal.signal(signal.SIGINT, signal.SIG_IGN)  # The terminal tells Snakemake itself.
        signal.signal(signal.SIGTERM, lambda *_: snakemake.terminate())
    raise SystemExit(snakemake.returncode)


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
