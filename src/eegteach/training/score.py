"""The stage that caches a model's logits for one fold's test segments, real and scrambled."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd

from eegteach.corpus.store import Store
from eegteach.corpus.view import View
from eegteach.corpus.windows import resized
from eegteach.fitting.model_file import read_model
from eegteach.fitting.task import Card, Scorer, Segments
from eegteach.matching.templates import TemplateScorer
from eegteach.methods import method
from eegteach.reading.recordings import Columns
from eegteach.study.runs import SEARCH_FILE
from eegteach.support.errors import UserError
from eegteach.support.files import read_table, write_table
from eegteach.support.progress import tracked
from eegteach.teachers.teacher import Teacher
from eegteach.training.scramble import rows_to_scramble, scramble
from eegteach.training.search import searches

BATCH = 48


def score(
    out: Path,
    model: Path,
    store: Path,
    windows: Path,
    fold: int,
    labels: Columns | None = None,
    teacher: Path | None = None,
    permute: Literal["labels", "weights"] | None = None,
) -> None:
    card, weights = read_model(model)
    random = np.random.default_rng(card.seed)
    if permute == "weights":
        weights = {name: _shuffled(array, random) for name, array in weights.items()}
    scorer = method(card.settings.method).load(card.settings, card, weights)
    view = View(Store(store, labels), card.delay_s, card.channels)
    table = read_table(windows)
    table = table[table["fold"] == fold]
    again = rows_to_scramble(table)
    scored = partial(logits_of, scorer, card, view, teacher=Teacher(teacher) if teacher else None)
    segments = resized(table, card.samples)  # Most test segments also serve for pooling.
    same = segments.groupby(["recording", "start"], sort=False).ngroup()
    real = scored(segments[~same.duplicated()])[same]
    # Every model of a fold gets the same phases, so that an ensemble hears one scrambled EEG.
    scrambling = partial(scramble, random=np.random.default_rng(fold))
    logits = np.vstack([real, scored(resized(again, card.samples), change=scrambling)])
    table = pd.concat([table, again], ignore_index=True)
    if not np.isfinite(logits).all():
        raise UserError(f"{model} gives logits that are not finite. Lower its learning_rate.")
    table["label"] = card.labels(view.store)[table["recording"]].to_numpy()
    if card.settings.searches and not permute:
        assert isinstance(scorer, TemplateScorer)
        write_table(
            out.with_name(SEARCH_FILE), searches(scorer, view, table[table["purpose"] == "pooling"])
        )
    if permute == "labels":
        excerpts = table.groupby(["recording", "excerpt"])
        table["label"] = random.permutation(excerpts["label"].first().to_numpy())[excerpts.ngroup()]
    columns = [f"logit:{name}" for name in card.classes]
    write_table(out, table.join(pd.DataFrame(logits, columns=columns)))


def _shuffled(array: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """Only weights that connect units, so that statistics and settings stay valid."""
    return random.permutation(array.ravel()).reshape(array.shape) if array.ndim > 1 else array


def logits_of(
    scorer: Scorer,
    card: Card,
    view: View,
    windows: pd.DataFrame,
    teacher: Teacher | None = None,
    change: Callable[[np.ndarray], np.ndarray] = np.asarray,
) -> np.ndarray:
    firsts = range(0, len(windows), BATCH)
    batches = (windows[first : first + BATCH] for first in tracked(firsts, len(firsts), "batches"))
    given = (segments_of(rows, card, view, teacher) for rows in batches)
    logits = [scorer(segments._replace(eeg=change(segments.eeg))) for segments in given]
    return np.concatenate(logits, dtype=np.float32)


def segments_of(rows: pd.DataFrame, card: Card, view: View, teacher: Teacher | None) -> Segments:
    values = teacher.cut(rows["song"], rows["start_s"], card.segment_s)[0] if teacher else None
    return Segments(view.read(rows), rows["start"].to_numpy(), rows["subject"].to_numpy(), values)
