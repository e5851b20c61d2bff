"""Teachers as features of the sound, at the EEG's rate. No EEG is used."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from eegteach.corpus.filters import band_pass, lagged
from eegteach.fitting.task import Card
from eegteach.study.base import Band
from eegteach.teachers.teacher import Teacher

MOST_DIMENSIONS = 8  # Of a teacher with many values.
SIZES = (1, 3, 1 + MOST_DIMENSIONS)  # How many of a teacher's tracks may be used.
RESPONSE_S = np.arange(-0.06, 0.45, 0.031)  # How long after a sound the EEG may follow it.
LOG_FLOOR = 0.3  # Of the mean, so that silence does not dominate the logarithm.


class Sounds(NamedTuple):
    values: np.ndarray  # Songs × features × samples, and zero after a song's end.
    sizes: list[
        list[np.ndarray]
    ]  # For each teacher, its features at each size that is worth trying.
    lags: np.ndarray

    def cut(self, song: int, start: int, length: int, features: np.ndarray) -> np.ndarray:
        """Lagged features × samples."""
        first = max(start + min(self.lags.min(), 0), 0)
        around = self.values[song, features, first : start + length + max(self.lags.max(), 0)]
        return lagged(around, self.lags)[:, start - first :][:, :length]

    def rows(self, features: np.ndarray) -> np.ndarray:
        """Where these lie among all the lagged features."""
        return (np.arange(len(self.lags))[:, None] * self.values.shape[1] + features).ravel()


def sounds_of(teachers: Sequence[Teacher], card: Card, band_hz: Band) -> Sounds:
    tracks = [_tracks(teacher, card) for teacher in teachers]
    longest = max(song.shape[1] for songs in tracks for song in songs)
    parts, sizes, first = [], [], 0
    for songs in tracks:
        part = np.zeros((len(songs), 2 * len(songs[0]), longest + card.samples), np.float32)
        for own, levels in zip(part, songs, strict=True):
            rises = np.maximum(np.diff(levels, prepend=levels[:, :1]), 0)
            paired = np.stack([levels, rises], axis=1).reshape(len(own), -1)
            own[:, : levels.shape[1]] = band_pass(paired, card.rate_hz, band_hz, order=2)
        # The first track comes twice, as it is and as its logarithm.
        counts = sorted({min(2 * size + 2, part.shape[1]) for size in SIZES})
        sizes.append([first + np.arange(count) for count in counts])
        parts.append(part / (part.std(axis=(0, 2), keepdims=True) + 1e-20))
        first += part.shape[1]
    lags = np.unique(np.rint((card.delay_s - RESPONSE_S) * card.rate_hz).astype(int))
    return Sounds(np.concatenate(parts, axis=1), sizes, lags)


def _tracks(teacher: Teacher, card: Card) -> list[np.ndarray]:
    """For each song, tracks × samples: an overall level, its logarithm, and the main dimensions."""
    songs = [teacher.values[song].continuous() for song in card.classes]
    axes = teacher.main_axes(card.classes, MOST_DIMENSIONS)
    levels = [_level(teacher.kind, values, axes[:, 0]) for values in songs]
    lowest = min(level.min() for level in levels)
    floor = LOG_FLOOR * np.concatenate(levels).mean() - (1 + LOG_FLOOR) * lowest + 1e-20
    found = []
    for values, level in zip(songs, levels, strict=True):
        further = values @ axes if teacher.dimensions > 1 else values[:, :0]
        frames = np.column_stack([level, np.log(np.maximum(level + floor, 1e-20)), further])
        found.append(teacher.resampled(frames, card.rate_hz))
    return found


def _level(kind: str, values: np.ndarray, main_axis: np.ndarray) -> np.ndarray:
    """A spectrum holds the loudness, which EEG follows best, but not as any sum of its logarithms."""
    return (10.0**values).sum(axis=1) ** 0.3 if kind == "mel" else values @ main_axis
