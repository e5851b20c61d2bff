"""Trying the user's own models before any job starts, for their mistakes and for their kind."""

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

from eegteach.datasets import reader
from eegteach.plan.jobs import Job
from eegteach.plan.planner import Plan
from eegteach.study.custom import Custom
from eegteach.study.variants import Variant
from eegteach.support import cache
from eegteach.support.errors import UserError, refuse


def try_own_models(plan: Plan, jobs: Iterable[Job], afresh: bool = False) -> list[str]:
    """Refuse the mistakes of the models that these jobs use, and return any notes.

    An estimator's jobs then get its own class of settings, so that they ask for no GPU.
    """
    digests = {job.identity.get("code") for job in jobs}
    asked = [v for v in plan.variants if v.model.code and v.model.code.digest in digests]
    if not asked:
        return []
    channels = channel_names(plan)
    questions = [_question(plan, variant, channels) for variant in asked]
    notes = []

    def answer() -> tuple[list[dict[str, Any]], list[Path]]:
        outcomes = _in_a_process(questions)
        mistakes: dict[str, str] = {}  # A sweep would repeat one for each of its values.
        for variant, found in zip(asked, outcomes, strict=True):
            if "mistake" in found and (channels or not found["runs"]):
                mistakes.setdefault(found["mistake"], f"models.{variant.name}: {found['mistake']}")
        refuse(mistakes.values())
        return outcomes, []

    outcomes = cache.remembered([sys.executable, questions], answer, afresh=afresh)
    estimators = {}
    for variant, found in zip(asked, outcomes, strict=True):
        if "mistake" in found:
            notes.append(
                f"Note: {variant.name} failed on made-up channels, which may not suit it. The real "
                f"ones are not known until the data are downloaded. {found['mistake']}"
            )
        if not found.get("is_network", True):
            estimators[variant.name] = variant, found.get("segments", 0)
    refuse(filter(None, (_misplaced(plan, variant) for variant, _ in estimators.values())))
    for variant, segments in estimators.values():
        _mark(plan, variant, segments)
    return notes


def channel_names(plan: Plan) -> list[str]:
    """Those of the EEG, or none if the data are still to be downloaded."""
    downloads, dataset = plan.catalogue.downloads, plan.study.dataset
    if downloads and downloads.missing:
        return []

    def of_first_recording() -> tuple[list[str], list[Path]]:
        if plan.corpus.store.output.exists():
            from eegteach.corpus.store import Store

            with suppress(UserError):  # A damaged store is about to be repaired.
                return Store(plan.corpus.store.output).eeg_channels, []
        first = next(reader(dataset.kind).recordings(dataset, plan.shape.rate_hz))
        return list(first.channels[: len(first.channels) - first.other_channels]), []

    return cache.remembered(["channels", plan.corpus.store.key], of_first_recording)


def _question(plan: Plan, variant: Variant, channels: list[str]) -> tuple[str, dict[str, Any]]:
    """The model's file, and a card with only what its `build` depends on."""
    model, catalogue = variant.model, plan.catalogue
    assert isinstance(model, Custom)
    labels = {cells.get(model.target or "") for cells in catalogue.cells.values()} - {None}
    classes = len(catalogue.songs) if model.target == "song" else max(len(labels), 2)
    return str(model.code.path), {
        "settings": {"method": model.method, "file": model.code.digest, "params": model.params},
        "seed": 0,
        "target": model.target,
        "classes": [str(number) for number in range(classes)],
        "channels": model.channels or channels or [f"E{n + 1}" for n in range(catalogue.channels)],
        "rate_hz": plan.shape.rate_hz,
        "band_hz": None,
        "delay_s": 0,
        "segment_s": variant.segment_s,
    }


def _in_a_process(questions: list[tuple[str, dict[str, Any]]]) -> list[dict[str, Any]]:
    """So that this one imports no torch, and outlives whatever the file does."""
    distinct = list(dict.fromkeys(map(json.dumps, questions)))
    with tempfile.NamedTemporaryFile("r") as answers:
        done = subprocess.run(
            [sys.executable, "-P", "-m", "eegteach.methods.custom", answers.name],
            input=f"[{','.join(distinct)}]".encode(),
            capture_output=True,
            env=os.environ | {"EEGTEACH_DEVICE": "cpu"},
        )
        outcomes = dict(zip(distinct, map(json.loads, answers), strict=False))
    if len(outcomes) < len(distinct):
        last_words = "".join(done.stderr.decode(errors="replace").splitlines()[-1:])
        raise UserError(
            f"{json.loads(distinct[len(outcomes)])[0]}: Python ended with status {done.returncode} "
            f"while this model was tried. Check its memory and its libraries. {last_words}"
        )
    return [outcomes[json.dumps(question)] for question in questions]


def _misplaced(plan: Plan, variant: Variant) -> str | None:
    given = plan.study.models[variant.parent]
    assert isinstance(given, Custom)
    if plan.rehearsal or not given.network_settings:  # A rehearsal sets the epochs itself.
        return None
    names = " and ".join(f"'{name}'" for name in given.network_settings)
    return (
        f"models.{variant.parent}: {given.code.path.name} builds a scikit-learn estimator, and only "
        f"a network has {names}. Remove that. What build should get belongs under 'params'."
    )


def _mark(plan: Plan, variant: Variant, segments: int) -> None:
    trained = variant.model.for_training()
    for job in plan.jobs:
        if isinstance(model := job.arguments.get("model"), Custom) and model == trained:
            job.arguments["model"] = model.as_estimator(segments)
            if plan.rehearsal:
                job.arguments["least_excerpts"] = segments
