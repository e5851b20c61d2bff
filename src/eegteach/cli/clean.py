"""`eegteach clean`."""

import shutil
from argparse import ArgumentParser
from pathlib import Path

from eegteach.plan.planner import Plan
from eegteach.study.load import load_study
from eegteach.support.locks import require_idle


def main(parser: ArgumentParser, given: list[str]) -> None:
    parser.add_argument("study", type=Path)
    parser.add_argument("--yes", action="store_true", help="do not ask")
    arguments = parser.parse_args(given)
    plan = Plan(load_study(arguments.study))
    sizes = {folder: _bytes(folder) for folder in plan.jobs.unused()}
    if not sizes:
        print(f"The study uses everything in {plan.folder}.")
        return
    for folder, size in sizes.items():
        print(f"{size / 1e6:10.1f} MB  {folder}")
    what = f"{len(sizes)} folder(s), {sum(sizes.values()) / 1e6:.1f} MB"
    if not (arguments.yes or _confirmed(f"Remove these {what}? [y/N] ")):
        print("Nothing was removed.")
        return
    require_idle(plan.results)
    for folder in sizes:
        shutil.rmtree(folder)
    print(f"Removed {what}.")


def _bytes(folder: Path) -> int:
    return sum(path.lstat().st_size for path in folder.rglob("*"))


def _confirmed(question: str) -> bool:
    try:
        return input(question).strip().lower() in ("y", "yes")
    except EOFError:
        return False
