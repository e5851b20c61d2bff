"""What the EEG encodes: how well each teacher predicts it, for each listener, on held-out songs."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from eegteach.analyses.responses import Held, Products, cross_validated, summed
from eegteach.analyses.signals import slow_eeg
from eegteach.analyses.stage import Given, Tables
from eegteach.corpus.filters import band_pass, lagged
from eegteach.corpus.store import Store
from eegteach.evaluation.encoding import encoding_table
from eegteach.study.analyses import Encoding
from eegteach.study.base import Band
from eegteach.support.errors import refuse
from eegteach.support.progress import tracked
from eegteach.teachers.teacher import Teacher

RATE_HZ = 64
FOLDS = 5
MOST_DIMENSIONS = 8
SHIFTS = (0, 0.19, 0.27, 0.37, 0.46, 0.55, 0.62, 0.71, 0.83)  # Of a song. The first is the truth.
MOST_KEPT_BYTES = 10**9
SLACK = 0.1  # Of a recording, by which a teacher may end early.
Tracks = dict[str, np.ndarray]  # For each song, dimensions × samples.


class Question(NamedTuple):
    teacher: str
    baseline: tuple[str, ...]


def analyse(settings: Encoding, given: Given) -> Tables:
    eeg = Store(given.store)
    design = Design(settings, eeg, {name: Teacher(path) for name, path in given.teachers.items()})
    baseline = settings.baseline or ()
    questions = [Question(name, () if name in baseline else baseline) for name in design.tracks]
    listeners = [
        (s, own) for s, own in eeg.recordings.groupby("subject") if own["song"].nunique() > 1
    ]
    fits, gains, courses = [], [], []
    for subject, recordings in tracked(listeners, len(listeners), "listeners"):
        folds = design.folds(recordings)
        alone = cross_validated(design.products(folds, baseline)) if baseline else None
        for teacher, under in questions:
            known = alone if under else None
            real, *shifted = (
                cross_validated(design.products(folds, (*under, teacher), s), known) for s in SHIFTS
            )
            about = {"teacher": teacher, "baseline": "+".join(under), "subject": subject}
            fits.append(
                pd.DataFrame(
                    {
                        **about,
                        "shift": SHIFTS,
                        "r": [each.r.mean() for each in (real, *shifted)],
                        "without": known.r.mean() if known else 0.0,
                    }
                )
            )
            gain = real.r - np.mean([each.r for each in shifted], axis=0)
            gains.append(pd.DataFrame({**about, "channel": eeg.eeg_channels, "gain": gain}))
            courses.append(design.response(real, under, teacher))
    table = pd.concat(fits)
    summary, by_listener = encoding_table(table)
    scalp = (
        pd.concat(gains).groupby(["teacher", "channel"], sort=False, as_index=False)["gain"].mean()
    )
    responses = np.mean(
        np.reshape(courses, (len(listeners), len(questions), *courses[0].shape)), axis=0
    )
    index = pd.MultiIndex.from_product(
        [design.tracks, design.lags / design.rate_hz, eeg.eeg_channels],
        names=["teacher", "lag_s", "channel"],
    )
    return {
        "summary": summary,
        "listeners": by_listener,
        "scalp": scalp,
        "responses": pd.Series(responses.ravel(), index, name="weight").reset_index(),
    }


class Heard(NamedTuple):
    """A listener's hearings of one song, as far as they have one length."""

    song: str
    hearings: int
    total: np.ndarray  # Channels × samples.
    power: np.ndarray


class Design:
    def __init__(self, settings: Encoding, eeg: Store, teachers: dict[str, Teacher]) -> None:
        self.eeg, self.band_hz, self.rate_hz = eeg, settings.band_hz, min(RATE_HZ, eeg.rate_hz)
        first, last = (round(s * self.rate_hz) for s in (settings.min_lag_s, settings.max_lag_s))
        self.lags = np.arange(first, last + 1)
        self.tracks = {
            name: _tracks(own, self.rate_hz, self.band_hz) for name, own in teachers.items()
        }
        heard_s = eeg.recordings.groupby("song")["length"].max() / eeg.rate_hz
        refuse(
            f"analyses.encoding: '{name}' covers {own[song].shape[1] / self.rate_hz:g} s of song '{song}', "
            f"whose recordings last {seconds:g} s. Give the whole song, or set duration_s."
            for name, own in self.tracks.items()
            for song, seconds in heard_s.items()
            if own[song].shape[1] / self.rate_hz < (1 - SLACK) * seconds - 1
        )
        self.own_products: dict[tuple, np.ndarray] = {}  # Listeners share these.

    def folds(self, recordings: pd.DataFrame) -> list[list[Heard]]:
        fold_of = pd.factorize(recordings["song"], sort=True)[0] % FOLDS
        return [list(self._heard(own)) for _, own in recordings.groupby(fold_of)]

    def _heard(self, recordings: pd.DataFrame) -> Iterator[Heard]:
        for (song, _), own in recordings.groupby(["song", "length"]):
            known = min(tracks[song].shape[1] for tracks in self.tracks.values())
            eeg = np.stack(
                [
                    slow_eeg(self.eeg, row, self.rate_hz, self.band_hz)[:, :known]
                    for row in own.index
                ]
            )
            eeg -= eeg.mean(axis=-1, keepdims=True)
            yield Heard(
                song, len(own), eeg.sum(axis=0, dtype=np.float32), np.square(eeg).sum(axis=(0, 2))
            )

    def products(
        self, folds: list[list[Heard]], teachers: tuple[str, ...], shift: float = 0
    ) -> list[Products]:
        """The last of the teachers is shifted round its song."""
        return [
            summed([self._products(heard, teachers, shift) for heard in fold]) for fold in folds
        ]

    def _products(self, heard: Heard, teachers: tuple[str, ...], shift: float) -> Products:
        length = heard.total.shape[1]
        *kept, moved = (self.tracks[name][heard.song][:, :length] for name in teachers)
        moved = np.roll(moved, round(shift * length), axis=1)
        x = np.vstack([lagged(track, -self.lags) for track in (*kept, moved)])
        key = (heard.song, length, teachers, shift)
        if key not in self.own_products:
            if sum(each.nbytes for each in self.own_products.values()) > MOST_KEPT_BYTES:
                self.own_products.clear()
            exact = x.astype(float)
            self.own_products[key] = exact @ exact.T
        return Products(
            heard.hearings * self.own_products[key], (x @ heard.total.T).astype(float), heard.power
        )

    def response(self, held: Held, baseline: tuple[str, ...], teacher: str) -> np.ndarray:
        """Lags × channels, for the teacher's first dimension, over all folds."""
        weights = np.mean(
            [own for left_out, own in held.weights.items() if len(left_out) == 1], axis=0
        )
        before = len(self.lags) * sum(
            len(next(iter(self.tracks[name].values()))) for name in baseline
        )
        first = weights[before:].reshape(len(self.lags), -1, weights.shape[1])[:, 0]
        # Above the band the data say nothing, and the weights only ripple.
        return band_pass(first.T, self.rate_hz, (None, self.band_hz[1]), order=2).T


def _tracks(teacher: Teacher, rate_hz: float, band_hz: Band) -> Tracks:
    """Its main dimensions, filtered as the EEG is and at one scale. No EEG is used."""
    few = teacher.dimensions <= MOST_DIMENSIONS
    axes = np.eye(teacher.dimensions) if few else teacher.main_axes(teacher.values, MOST_DIMENSIONS)
    tracks = {}
    for song, track in teacher.values.items():
        own = band_pass(
            teacher.resampled(track.continuous() @ axes, rate_hz), rate_hz, band_hz, order=2
        )
        tracks[song] = own - own.mean(axis=1, keepdims=True)
    spread = np.hstack(list(tracks.values())).std(axis=1, keepdims=True)
    return {
        song: (own / np.where(spread > 1e-9 * spread.max(), spread, np.inf)).astype(np.float32)
        for song, own in tracks.items()
    }
