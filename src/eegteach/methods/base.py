"""What a method is given, and what it gives back."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from eegteach.corpus.store import Store
from eegteach.corpus.view import View
from eegteach.study.base import Band, Settings
from eegteach.study.models import AnyModel
from eegteach.teachers.teacher import Teacher

Weights = dict[str, np.ndarray]


class Card(Settings):
    """All that is needed to use a model, besides its weights."""

    settings: AnyModel
    seed: int
    target: str
    classes: list[str]
    channels: list[str]
    rate_hz: float
    band_hz: Band | None
    delay_s: float
    segment_s: float

    @property
    def samples(self) -> int:
        return round(self.segment_s * self.rate_hz)

    def labels(self, store: Store) -> pd.Series:
        return store.labels(self.target, self.seed if self.settings.control == "relabel" else None)


@dataclass(frozen=True)
class Task:
    """One fold's training data. It holds no test excerpt."""

    card: Card
    excerpts: pd.DataFrame  # With `label`, an index into the card's classes.
    view: View
    folder: Path  # For resume state.
    teacher: Teacher | None = None
    encoder: Weights | None = None  # To start from.

    @property
    def seed(self) -> int:
        return self.card.seed


class Fit(NamedTuple):
    weights: Weights
    curve: pd.DataFrame | None = None  # Training figures for each epoch.


class Segments(NamedTuple):
    eeg: np.ndarray  # Segments × channels × samples, unscaled.
    starts: np.ndarray | None = None  # Samples into the song, for methods that are told.
    teacher: np.ndarray | None = None  # Only for the control whose input it is.


Scorer = Callable[[Segments], np.ndarray]  # To segments × classes of logits.
