"""Canonical correlation between EEG and a teacher. It can name a song that it never trained on."""

from functools import partial

import numpy as np
import pandas as pd
from scipy.interpolate import make_interp_spline

from eegteach.corpus.filters import band_pass, lagged
from eegteach.corpus.spatial import scatter, whitener
from eegteach.fitting import matching
from eegteach.fitting.matching import Matcher, clean, tuned
from eegteach.fitting.pieces import chunks, pieces, transformed
from eegteach.fitting.task import Card, Fit, Task
from eegteach.study.methods import Cca
from eegteach.teachers.teacher import Teacher

EEG_LAGS_S = (0, 0.03, 0.06)
RESPONSE_S = np.arange(-0.06, 0.42, 0.016)  # How long after a sound the EEG may follow it.
TEACHER_DIMENSIONS = 8
TEACHER_SHRINKAGE = 0.01

load = matching.load


def fit(settings: Cca, task: Task) -> Fit:
    assert task.teacher is not None
    card, table = task.card, pieces(task)
    cleaned = transformed(task, table, partial(clean, rate_hz=card.rate_hz, settings=settings))
    sounds = _sounds(task.teacher, card, settings)
    return tuned(
        settings, table, cleaned, partial(_fit_rows, settings, card, table, cleaned, sounds)
    )


def _sounds(teacher: Teacher, card: Card, settings: Cca) -> np.ndarray:
    """Songs × features × samples: the teacher's main dimensions and their rises. No EEG is used."""
    tracks = [teacher.values[song].continuous() for song in card.classes]
    spread = np.atleast_2d(np.cov(np.concatenate([track[::5] for track in tracks]).T))
    axes = np.linalg.eigh(spread)[1][:, -TEACHER_DIMENSIONS:]
    axes *= np.where(axes.sum(axis=0) < 0, -1, 1)  # So that a rise is a rise.
    lengths = [round(len(track) / teacher.rate_hz * card.rate_hz) for track in tracks]
    sounds = np.zeros((len(tracks), 2 * axes.shape[1], max(lengths) + card.samples), np.float32)
    for sound, track, length in zip(sounds, tracks, lengths, strict=True):
        middles = (np.arange(len(track)) + 0.5) / teacher.rate_hz
        levels = make_interp_spline(middles, track @ axes, k=1)(np.arange(length) / card.rate_hz).T
        rises = np.maximum(np.diff(levels, prepend=levels[:, :1]), 0)
        sound[:, :length] = band_pass(np.vstack([levels, rises]), card.rate_hz, settings.band_hz, 2)
    return sounds / (sounds.std(axis=(0, 2), keepdims=True) + 1e-20)


def _fit_rows(
    settings: Cca,
    card: Card,
    table: pd.DataFrame,
    cleaned: np.ndarray,
    sounds: np.ndarray,
    rows: np.ndarray,
) -> Matcher:
    eeg_lags = np.unique(np.rint(np.array(EEG_LAGS_S) * card.rate_hz).astype(int))
    sound_lags = np.unique(np.rint((card.delay_s - RESPONSE_S) * card.rate_hz).astype(int))
    every = max(1, int(card.rate_hz / 60))  # Band-limited signals need no more samples than this.
    xx, xy, yy = np.zeros((3, 1, 1))
    for song, own in table.iloc[rows].groupby("song"):
        sound = lagged(sounds[card.classes.index(song)], sound_lags)
        for part in chunks(own.index.to_numpy()):
            x = np.ascontiguousarray(lagged(cleaned[part], eeg_lags)[..., ::every])
            y = np.stack([sound[:, s : s + card.samples : every] for s in table["start"][part]])
            xx, xy, yy = xx + scatter(x), xy + scatter(x, y), yy + scatter(y)
    from_eeg, from_sound = whitener(xx, settings.shrinkage), whitener(yy, TEACHER_SHRINKAGE)
    left, correlations, right = np.linalg.svd(from_eeg @ xy @ from_sound, full_matrices=False)
    kept = slice(settings.components or max(matching.COUNTS))
    gains = np.sqrt(correlations[kept, None])
    to_template = gains * (right[kept] @ from_sound)
    templates = np.stack([to_template @ lagged(sound, sound_lags) for sound in sounds])
    return Matcher(eeg_lags, left.T[kept] @ from_eeg, gains, templates.astype(np.float32))
