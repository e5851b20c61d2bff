"""What a run says in the terminal: what will run and why, how far it is, and what it found."""

import logging
import sys
import time
from collections import Counter
from pathlib import Path

from eegteach.plan.jobs import Job
from eegteach.plan.planner import Plan
from eegteach.running import history
from eegteach.running.publish import last_report
from eegteach.study.runs import HEADLINE_FILE
from eegteach.support.progress import duration

MOST_REASONS = 3
FIRST_GAP_S, LONGEST_GAP_S = 10, 600  # Between lines of progress.
WORDS = {"evaluate": "statistics", "store": "EEG store"}
OUTCOMES = ("Nothing to be done", "Unlocked")  # Of Snakemake's lines, these stay.
TRAINING = {"pretrain", "train"}


def say(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


def intention(plan: Plan, file: Path, pending: list[Job], damaged: list[Path]) -> str:
    counts = Counter(job.stage for job in pending)
    work = [f"{count} " * (count > 1) + WORDS.get(stage, stage) for stage, count in counts.items()]
    listed = ", ".join(work) or "the copy to the stable paths"
    spared = "; no training" if counts.keys().isdisjoint(TRAINING) else ""
    return f"{_reason(plan, file, damaged)}: {listed}{spared}."


def _reason(plan: Plan, file: Path, damaged: list[Path]) -> str:
    now = history.now(plan, file)
    same_name = (
        past for past in history.earlier(plan.results) if past.settings["name"] == plan.study.name
    )
    past = next(same_name, None)
    reasons = list(history.changes(past.settings, now.settings)) if past else []
    reasons += [f"{path} is damaged or missing" for path in damaged]
    if reasons:
        more = len(reasons) - MOST_REASONS
        return ", ".join(reasons[:MOST_REASONS]) + f" and {more} more" * (more > 0)
    if past is None:
        return "To do" if plan.jobs.on_disk else "A first run"
    return "Left to do" if past.keys == now.keys else "Your files, or eegteach itself, changed"


def ending(plan: Plan) -> str:
    headline = plan.report.folder / HEADLINE_FILE
    found = "" if plan.rehearsal or not headline.exists() else headline.read_text(encoding="utf-8")
    return f"{found}\nReport: {last_report(plan)}"


class Overall(logging.Filter):
    """In place of Snakemake's lines about each job, which stay in its own log."""

    def __init__(self, pending: list[Job]) -> None:
        self.pending, self.started = pending, time.monotonic()
        self.due = self.started + FIRST_GAP_S

    def filter(self, record: logging.LogRecord) -> bool:
        now = time.monotonic()
        if getattr(record, "event", None) == "progress" and now > self.due:
            self.due = now + min(max((now - self.started) / 4, FIRST_GAP_S), LONGEST_GAP_S)
            done = sum(job.output.exists() for job in self.pending)
            say(f"{done} of {len(self.pending)} jobs done, after {duration(now - self.started)}")
        return record.levelno > logging.INFO or str(record.msg).startswith(OUTCOMES)
