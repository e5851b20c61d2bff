"""What `components` and `cca` share: a segment is filtered and matched with each class's template."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import fft

from eegteach.corpus.filters import band_pass, lagged
from eegteach.corpus.spatial import whitener
from eegteach.fitting.calibration import calibrate
from eegteach.fitting.pieces import chunks, independent_units
from eegteach.fitting.task import Card, Fit, Scorer, Segments, Weights
from eegteach.study.methods import Matching
from eegteach.support.progress import log

WHITENING_SHRINKAGE = 0.1
CLIP = 4  # Robust standard deviations.
COUNTS = (1, 2, 4, 8)
USUAL_COUNT = 4
INNER_FOLDS = 3
MOST_INNER_SEGMENTS = 1000


def clean(eeg: np.ndarray, rate_hz: float, settings: Matching) -> np.ndarray:
    """Each segment from itself alone, so nothing is carried over from other held-out EEG.

    Whitening turns down whatever dominates a segment, be it an artefact or a listener's own rhythm.
    """
    data = band_pass(eeg - eeg.mean(axis=-1, keepdims=True), rate_hz, settings.band_hz, order=2)
    if data.shape[1] >= 16:  # With fewer channels, the median would take much of the signal.
        data = data - np.median(data, axis=1, keepdims=True)
    data = whitener(data @ data.swapaxes(1, 2), WHITENING_SHRINKAGE) @ data
    spread = 1.4826 * np.median(np.abs(data), axis=(1, 2), keepdims=True)
    return np.clip(data / np.where(spread > 0, spread, 1), -CLIP, CLIP).astype(np.float32)


def with_gains(signals: np.ndarray, gains: np.ndarray) -> np.ndarray:
    return fft.irfft(fft.rfft(signals) * gains, signals.shape[-1])


class Matcher(NamedTuple):
    lags: np.ndarray
    filters: np.ndarray  # Components × lagged channels.
    gains: np.ndarray  # Components × frequencies of a segment.
    templates: np.ndarray  # Classes × components × samples of the song; zero where unknown.

    def first(self, count: int) -> "Matcher":
        return Matcher(
            self.lags, self.filters[:count], self.gains[:count], self.templates[:, :count]
        )

    def match(self, cleaned: np.ndarray, starts: np.ndarray | None) -> np.ndarray:
        """Segments × classes of correlations: at `starts`, or else at the best position."""
        signals = with_gains(self.filters @ lagged(cleaned, self.lags), self.gains)
        signals /= np.linalg.norm(signals, axis=(1, 2), keepdims=True) + 1e-20
        size = signals.shape[-1]
        if starts is None:
            return np.stack([_best_match(signals, template) for template in self.templates], axis=1)
        matches = np.empty((len(signals), len(self.templates)))
        for row, start in enumerate(starts):
            spans = self.templates[..., start : start + size]
            norms = np.linalg.norm(spans, axis=(1, 2)) + 1e-20
            matches[row] = np.tensordot(spans, signals[row, :, : spans.shape[-1]]) / norms
        return matches


def _best_match(signals: np.ndarray, template: np.ndarray) -> np.ndarray:
    size, length = signals.shape[-1], template.shape[-1]
    padded = fft.next_fast_len(length, real=True)
    spectra = (fft.rfft(signals, padded).conj() * fft.rfft(template, padded)).sum(axis=1)
    energy = np.cumsum(np.append(0, np.square(template, dtype=float).sum(axis=0)))
    norms = np.sqrt(np.maximum(energy[size:] - energy[:-size], 0))
    floor = 0.01 * norms.max() + 1e-20  # Where the template is unknown, nothing can match.
    return (fft.irfft(spectra, padded)[:, : length - size + 1] / np.maximum(norms, floor)).max(
        axis=1
    )


def tuned(
    settings: Matching,
    table: pd.DataFrame,
    cleaned: np.ndarray,
    fit_rows: Callable[[np.ndarray], Matcher],
) -> Fit:
    """Choose the number of components, and the scale of the logits, within the training data."""
    counts = [settings.components] if settings.components else list(COUNTS)
    matches: dict[int, list[np.ndarray]] = {count: [] for count in counts}
    labels = []
    for fitted, checked in _inner_folds(table):
        matcher = fit_rows(fitted)
        for rows in chunks(checked):
            labels.append(table["label"].to_numpy()[rows])
            starts = table["start"].to_numpy()[rows] if settings.knows_position else None
            for count in counts:
                matches[count].append(matcher.first(count).match(cleaned[rows], starts))
    count, scale = settings.components or USUAL_COUNT, 10.0
    if labels:
        tried = {n: calibrate(np.concatenate(matches[n]), np.concatenate(labels)) for n in counts}
        count = min(counts, key=lambda n: tried[n].loss)
        scale = tried[count].scale
    log.info("%d component(s)", count)
    return Fit({**fit_rows(np.arange(len(table))).first(count)._asdict(), "scale": np.array(scale)})


def _inner_folds(table: pd.DataFrame) -> list[tuple[np.ndarray, np.ndarray]]:
    fold = independent_units(table) % INNER_FOLDS
    shuffled = np.random.default_rng(0).permutation(len(table))
    return [
        (np.flatnonzero(fold != number), shuffled[fold[shuffled] == number][:MOST_INNER_SEGMENTS])
        for number in np.unique(fold)
        if fold.max() > 0
    ]


def load(settings: Matching, card: Card, weights: Weights) -> Scorer:
    matcher = Matcher(*(weights[name] for name in Matcher._fields))

    def score(segments: Segments) -> np.ndarray:
        starts = segments.starts if settings.knows_position else None
        return weights["scale"] * matcher.match(clean(segments.eeg, card.rate_hz, settings), starts)

    return score
