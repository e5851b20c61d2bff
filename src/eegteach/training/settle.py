"""The stage that measures a trained network's normalisation statistics afresh.

BatchNorm's running statistics trail the weights, and at the papers' learning rate the last steps
can leave them far enough behind to cost many points of accuracy, by the luck of the seed.
"""

from pathlib import Path

import numpy as np

from eegteach.corpus.store import Store
from eegteach.corpus.view import View
from eegteach.fitting.model_file import read_model, write_model
from eegteach.fitting.neural.weights import NetworkScorer
from eegteach.fitting.pieces import tiled
from eegteach.methods import method
from eegteach.study.models import Neural
from eegteach.support.files import read_table
from eegteach.support.progress import tracked
from eegteach.teachers.teacher import Teacher
from eegteach.training.score import segments_of
from eegteach.training.train import training_excerpts

MOST_SEGMENTS = 2048  # They give each mean to about 2% of its spread.


def settle(
    out: Path, model: Path, store: Path, splits: Path, fold: int, teacher: Path | None = None
) -> None:
    card, weights = read_model(model)
    scorer = method(card.settings.method).load(card.settings, card, weights)
    assert isinstance(scorer, NetworkScorer) and isinstance(card.settings, Neural)
    view = View(Store(store), card.delay_s, card.channels)
    taught = Teacher(teacher) if teacher else None
    table = tiled(training_excerpts(read_table(splits), fold), card.samples)
    table["start_s"] = table["start"] / card.rate_hz
    chosen = np.random.default_rng(card.seed).permutation(len(table))[:MOST_SEGMENTS]
    batches = np.array_split(chosen, max(1, len(chosen) // card.settings.batch_size))
    segments = (segments_of(table.iloc[rows], card, view, taught) for rows in batches)
    write_model(out, card, weights | scorer.settled(tracked(segments, len(batches), "batches")))
