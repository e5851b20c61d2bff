"""The stages that fit a model on one fold's training excerpts."""

from dataclasses import replace
from importlib import import_module
from pathlib import Path

import pandas as pd

from eegteach.corpus.store import Store
from eegteach.corpus.view import View
from eegteach.files import read_table, write_table
from eegteach.methods import method
from eegteach.methods.base import Card, Fit, Task
from eegteach.methods.model_file import read_model, write_model
from eegteach.study.models import AnyModel
from eegteach.study.runs import CURVE_FILE, Framing
from eegteach.teachers.teacher import ShuffledTeacher, Teacher


def pretrain(
    out: Path,
    store: Path,
    splits: Path,
    fold: int,
    framing: Framing,
    model: AnyModel,
    seed: int,
    teacher: Path,
) -> None:
    task = fold_task(out, store, splits, fold, framing, model, seed, teacher)
    _finish(out, task, import_module(f"eegteach.methods.{model.method}").pretrain(model, task))


def train(
    out: Path,
    store: Path,
    splits: Path,
    fold: int,
    framing: Framing,
    model: AnyModel,
    seed: int,
    teacher: Path | None = None,
    encoder: Path | None = None,
) -> None:
    task = fold_task(out, store, splits, fold, framing, model, seed, teacher)
    if encoder:
        task = replace(task, encoder=read_model(encoder)[1])
    _finish(out, task, method(model.method).fit(model, task))


def fold_task(
    out: Path,
    store: Path,
    splits: Path,
    fold: int,
    framing: Framing,
    model: AnyModel,
    seed: int,
    teacher: Path | None,
) -> Task:
    eeg = Store(store)
    table = read_table(splits)
    excerpts = table[(table["fold"] == fold) & (table["role"] == "train")].reset_index(drop=True)
    card = Card(
        settings=model,
        seed=seed,
        classes=sorted(set(eeg.labels(framing.target))),
        channels=eeg.channels,
        rate_hz=eeg.rate_hz,
        band_hz=eeg.band_hz,
        **dict(framing),
    )
    excerpts["label"] = pd.Index(card.classes).get_indexer(card.labels(eeg)[excerpts["recording"]])
    view = View(eeg, card.delay_s)
    view.require(table)
    return Task(
        card,
        excerpts,
        view,
        out.parent,
        _teacher(teacher, excerpts, card) if teacher else None,
    )


def _teacher(path: Path, excerpts: pd.DataFrame, card: Card) -> Teacher:
    teacher = (ShuffledTeacher if card.settings.control == "shuffled_teacher" else Teacher)(path)
    ends = (excerpts["start"] + excerpts["length"]).groupby(excerpts["song"]).max()
    teacher.require((ends / card.rate_hz).to_dict())
    return teacher


def _finish(out: Path, task: Task, fit: Fit) -> None:
    write_table(out.with_name(CURVE_FILE), pd.DataFrame() if fit.curve is None else fit.curve)
    write_model(out, task.card, fit.weights)
