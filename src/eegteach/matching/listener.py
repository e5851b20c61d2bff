"""One listener's correction to a model's signals. The group's templates stay as they are.

Each signal is refitted by ridge regression on its template. Lagged channels give it the listener's
own pattern over the scalp, and the group's lagged signals give it the listener's own latency. The
ridge pulls toward the group's signal and not toward zero, so a little EEG does no harm.
"""

from collections.abc import Callable

import numpy as np
from scipy import linalg

from eegteach.corpus.filters import lagged
from eegteach.corpus.spatial import scatter
from eegteach.fitting.pieces import chunks
from eegteach.fitting.task import LISTENER, Card, Labelled, Weights, under
from eegteach.matching.cleaning import cleaner
from eegteach.matching.filters import Filters, with_gains
from eegteach.matching.templates import TemplateScorer
from eegteach.study.methods import Matching

CHANNEL_LAGS_S, SIGNAL_LAGS_S = np.arange(-2, 3) / 32, np.arange(-4, 5) / 32
# The group's signal counts as much as this much EEG. Lagged channels are many, and are held harder.
RIDGE_S, LAGGED_CHANNELS_RIDGE_S = 700, 3000
LEAST_CORRELATION = (
    0.02  # A signal that seems to fit less, or backwards, has probably had bad luck.
)
POOLING_S = 100  # With less EEG, a signal's own correlation counts less than the mean of all.

Projection = Callable[[np.ndarray], np.ndarray]  # From cleaned EEG to the group's signals.


def scorer(
    settings: Matching, card: Card, weights: Weights, project: Projection | None = None
) -> TemplateScorer:
    clean, of_group = cleaner(settings, card, weights), project or Filters.of(weights).signals
    own = under(LISTENER, weights)

    def signals(eeg: np.ndarray) -> np.ndarray:
        found = of_group(cleaned := clean(eeg))
        return own["filters"] @ _features(cleaned, found, own) if own else found

    return TemplateScorer(card, signals, weights)


def _features(cleaned: np.ndarray, of_group: np.ndarray, own: Weights) -> np.ndarray:
    channels = lagged(with_gains(cleaned, own["gains"]), own["channel_lags"])
    return np.hstack([channels, lagged(of_group, own["signal_lags"])], dtype=np.float32)


class Calibrator:
    """It keeps its last sums of products, since one choice of segments is much like the next."""

    def __init__(
        self,
        settings: Matching,
        card: Card,
        weights: Weights,
        own: Labelled,
        project: Projection | None = None,
    ) -> None:
        self.weights, self.rate_hz = weights, card.rate_hz
        gains = np.sqrt(np.square(weights["gains"]).mean(axis=0, keepdims=True))
        self.fixed = {
            "gains": gains.astype(np.float32),
            "channel_lags": np.unique(np.rint(CHANNEL_LAGS_S * card.rate_hz).astype(int)),
            "signal_lags": np.unique(np.rint(SIGNAL_LAGS_S * card.rate_hz).astype(int)),
        }
        clean, of_group = cleaner(settings, card, weights), project or Filters.of(weights).signals
        cleaned = [clean(own.eeg[part]) for part in chunks(np.arange(len(own.eeg)))]
        self.cleaned = np.concatenate(cleaned)
        self.of_group = np.concatenate([of_group(part) for part in cleaned])
        self.templates = np.zeros_like(self.of_group)
        for wanted, label, start in zip(self.templates, own.labels, own.starts, strict=True):
            known = weights["templates"][label, :, start : start + card.samples]
            wanted[:, : known.shape[1]] = known
        self.summed, self.sums = np.array([], int), np.zeros(())

    def __call__(self, rows: np.ndarray) -> Weights:
        self._add(np.setdiff1d(rows, self.summed), 1)
        self._add(np.setdiff1d(self.summed, rows), -1)
        self.summed = rows
        seconds = np.count_nonzero(self.templates[rows].any(axis=1)) / self.rate_hz
        if not (seconds and self.of_group[rows].any()):
            return self.weights
        own = self.fixed | {"filters": self._filters(seconds)}
        return self.weights | {LISTENER + name: values for name, values in own.items()}

    def _add(self, rows: np.ndarray, sign: int) -> None:
        for part in filter(len, chunks(rows)):
            features = _features(self.cleaned[part], self.of_group[part], self.fixed)
            known = self.templates[part].any(axis=1, keepdims=True)
            together = np.hstack([features * known, self.templates[part]])
            self.sums = self.sums + sign * scatter(together)

    def _filters(self, seconds: float) -> np.ndarray:
        count = self.of_group.shape[1]
        among, cross = self.sums[:-count, :-count], self.sums[:-count, -count:]
        lags = np.repeat(self.fixed["channel_lags"], self.cleaned.shape[1])
        group = len(lags) + np.flatnonzero(np.repeat(self.fixed["signal_lags"], count) == 0)
        powers = np.diag(self.sums).clip(0) + 1e-20
        power, wanted = powers[group], powers[-count:]
        fits = np.diag(cross[group]) / np.sqrt(power * wanted)
        usual = max(fits.mean(), LEAST_CORRELATION)
        fits = ((seconds * fits + POOLING_S * usual) / (seconds + POOLING_S)).clip(
            LEAST_CORRELATION
        )
        ridge = np.full(len(among), RIDGE_S * power.mean() / seconds)
        ridge[: len(lags)] = np.where(lags == 0, RIDGE_S, LAGGED_CHANNELS_RIDGE_S)
        ridge[: len(lags)] *= powers[: len(lags)].mean() / seconds
        prior = np.zeros_like(cross)
        prior[group] = np.diag(fits * np.sqrt(wanted / power))
        root = linalg.cho_factor(among + np.diag(ridge))
        filters = linalg.cho_solve(root, cross + ridge[:, None] * prior)
        # Each signal gets the power of the group's, so that the templates weigh them as before.
        new_power = (filters * (among @ filters)).sum(axis=0) + 1e-30
        return (filters * np.sqrt(power / new_power)).T.astype(np.float32)
