"""One run of the workflow, from its start to its end."""

import logging
import time
from pathlib import Path
from typing import Any

from eegteach.plan import columns
from eegteach.plan.planner import Plan
from eegteach.running import history, narration
from eegteach.running.repair import SPARE, adopt, repair
from eegteach.support.locks import WORKFLOW_LOCK, hold_for_life, is_held
from eegteach.support.memory import exit_quickly
from eegteach.support.records import LOG_FILE

SCRATCH = Path(".snakemake/eegteach")


class Run:
    def __init__(self, plan: Plan, file: Path, workflow: Any) -> None:
        self.plan, self.file, self.started = plan, file, time.time()
        self.damaged: list[Path] = []
        lock, dry_run = plan.results / WORKFLOW_LOCK, workflow.output_settings.dryrun
        exit_quickly()
        if not workflow.remote_exec and not (lock.exists() and is_held(lock)):
            self._tidy(dry_run)
        self.pending = plan.pending(borrowing=False)
        if dry_run and (self.pending or self.damaged):
            folders = {path.parent for path in self.damaged if path.name not in SPARE}
            unsound = {job for job in plan.jobs if job.folder in folders}
            narration.say(
                narration.intention(plan, file, plan.pending(False, unsound), self.damaged)
            )
        elif not (dry_run or workflow.remote_exec):
            self._shorten_output(workflow)

    def _tidy(self, dry_run: bool) -> None:
        adopt(self.plan.jobs)
        self.damaged = repair(self.plan.jobs, dry_run)
        if self.plan.corpus.labels and self.plan.corpus.store.output.exists():
            self._remember_labels()
        # These are planned only for what is missing, so an earlier run's marks are out of date.
        downloads = (job.output for job in self.plan.jobs if job.stage == "download")
        for mark in (*downloads, *SCRATCH.glob("*/*.done")):
            mark.unlink(missing_ok=True)

    def _shorten_output(self, workflow: Any) -> None:
        wants_more = workflow.output_settings.verbose or workflow.output_settings.printshellcmds
        on_cluster = workflow.resource_settings.nodes is not None  # Its job numbers are of use.
        if not (wants_more or on_cluster):
            for handler in logging.getLogger("snakemake.logging").handlers:
                if not isinstance(handler, logging.FileHandler):
                    handler.filters.insert(0, narration.Overall(self.pending))

    def _remember_labels(self) -> None:
        columns.remember(self.plan.corpus.labels, self.plan.corpus.store.key, self.plan.results)

    def start(self) -> None:
        if not hold_for_life(self.plan.results / WORKFLOW_LOCK):
            narration.say(f"Error: Another run is at work in {self.plan.results}. Wait for it.")
            raise SystemExit(1)
        narration.say(narration.intention(self.plan, self.file, self.pending, self.damaged))
        history.record(self.plan, self.file)
        for job in self.pending:  # An error in an earlier attempt's log is not this run's.
            (job.folder / LOG_FILE).unlink(missing_ok=True)
        if self.plan.corpus.labels:
            self._remember_labels()

    def end(self) -> None:
        if self.plan.report.output.exists():
            narration.say(narration.ending(self.plan))

    def repeat_errors(self) -> None:
        """Snakemake's own account buries a job's message, and on a cluster it is only in a log."""
        logs = (job.folder / LOG_FILE for job in self.pending if not job.output.exists())
        recent = (log for log in logs if log.exists() and log.stat().st_mtime >= self.started)
        texts = (
            log.read_text(encoding="utf-8", errors="replace").partition(" Error: ")[2]
            for log in recent
        )
        for message in dict.fromkeys(filter(None, texts)):
            narration.say(f"\nError: {message}")
