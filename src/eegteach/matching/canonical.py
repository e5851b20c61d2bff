"""Canonical correlation between lagged EEG and lagged features of the sound."""

from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import fft
from scipy.ndimage import gaussian_filter1d

from eegteach.corpus.filters import lagged
from eegteach.corpus.spatial import scatter, whitener
from eegteach.fitting.pieces import independent_units
from eegteach.fitting.task import Card, Weights
from eegteach.matching.filters import COUNTS, INNER_FOLDS, Filters, tuned, with_gains
from eegteach.matching.sounds import Sounds
from eegteach.study.methods import Matching
from eegteach.support.progress import log

EEG_LAGS_S = (0, 0.03, 0.06)
SHRINKAGES = (0.1, 0.01, 1.0)  # Of the sound's side. The first is taken where nothing can choose.
CLEARLY_BETTER = 1.03  # More features must earn their place, since any may help by luck.
JUDGED_PAIRS = 4
UNRELIABLE = 0.3  # Of the best agreement between recordings; directions below it are turned down.
NOISE_FLOOR = 0.1
MOST_FOR_SPECTRA = 256


class Products(NamedTuple):
    eeg: np.ndarray
    shared: np.ndarray  # Between different recordings of one moment.
    cross: np.ndarray
    sound: np.ndarray


def _summed(parts: list[Products]) -> Products:
    return Products(*(np.sum(own, axis=0) for own in zip(*parts, strict=True)))


class Canonical:
    def __init__(
        self,
        settings: Matching,
        card: Card,
        table: pd.DataFrame,
        cleaned: np.ndarray,
        sounds: Sounds,
    ) -> None:
        self.settings, self.card, self.sounds = settings, card, sounds
        self.table, self.cleaned = table, cleaned
        self.songs = pd.Index(card.classes).get_indexer(table["song"])
        self.lags = np.unique(np.rint(np.array(EEG_LAGS_S) * card.rate_hz).astype(int))
        self.features, self.shrinkage = self._choose()

    def fitted(self) -> Weights:
        units = independent_units(self.table)
        units = units if units.max() > 0 else self._parts()
        return tuned(self.settings, self.card, self.table, self.cleaned, self._fit_rows, units)

    def _parts(self) -> np.ndarray:
        """Songs, numbered; or thirds of the time, if there are too few."""
        if len(np.unique(self.songs)) >= INNER_FOLDS:
            return pd.factorize(self.songs)[0]
        place = pd.factorize(self.table["start"], sort=True)[0]
        return place * INNER_FOLDS // (place.max() + 1)

    def _products(self, rows: np.ndarray, features: np.ndarray) -> Products:
        every = max(1, int(self.card.rate_hz / 60))  # Band-limited signals need no more samples.
        total, places = None, pd.DataFrame({"song": self.songs, "start": self.table["start"]})
        for (song, start), own in places.iloc[rows].groupby(["song", "start"]):
            eeg = np.ascontiguousarray(lagged(self.cleaned[own.index], self.lags)[..., ::every])
            sound = self.sounds.cut(song, start, self.card.samples, features)[None, :, ::every]
            together, alone = eeg.sum(axis=0, keepdims=True), scatter(eeg)
            part = Products(
                alone,
                scatter(together) - alone,
                scatter(together, sound),
                len(own) * scatter(sound),
            )
            total = _summed([total, part]) if total else part
        assert total
        return total

    def _choose(self) -> tuple[np.ndarray, float]:
        """Add teachers one by one, each at its best size, while held-out data agree that it helps."""
        sizes, splits = self.sounds.sizes, self._splits()
        chosen, shrinkage, best = np.concatenate([own[0] for own in sizes]), SHRINKAGES[0], -np.inf
        left, taken = list(range(len(sizes))) if splits else [], np.zeros(0, int)
        while left:
            winner = None
            options = product(left, SHRINKAGES)
            tries = [
                (np.append(taken, more), s, teacher)
                for teacher, s in options
                for more in sizes[teacher]
            ]
            for features, candidate, teacher in sorted(tries, key=lambda each: len(each[0])):
                fit = sum(
                    _held_out(*split, self.sounds.rows(features), candidate) for split in splits
                )
                if fit > max(best * CLEARLY_BETTER, best):
                    chosen, shrinkage, best, winner = features, candidate, fit, teacher
            if winner is None:
                break
            left.remove(winner)
            taken = chosen
        log.info("%d features of the sound, with a shrinkage of %g", len(chosen), shrinkage)
        return chosen, shrinkage

    def _splits(self) -> list[tuple[np.ndarray, Products, Products]]:
        """Listeners and songs are held out together, or a wide teacher would gain by learning the songs."""
        cells = (
            pd.DataFrame({"unit": independent_units(self.table), "part": self._parts()})
            % INNER_FOLDS
        )
        everything = np.arange(self.sounds.values.shape[1])
        found = {
            cell: self._products(rows, everything)
            for cell, rows in cells.groupby(["unit", "part"]).indices.items()
        }
        one_unit, splits = cells["unit"].nunique() == 1, []
        for (unit, part), tested in found.items():
            if others := [
                p for (u, s), p in found.items() if (one_unit or u != unit) and s != part
            ]:
                trained = _summed(others)
                splits.append((whitener(trained.eeg, self.settings.shrinkage), trained, tested))
        return splits

    def _fit_rows(self, rows: np.ndarray) -> Filters:
        found = self._products(rows, self.features)
        from_eeg = _reliable(whitener(found.eeg, self.settings.shrinkage), found.shared)
        kept = self.settings.components or max(COUNTS)
        filters, correlations, of_sound = _pairs(
            from_eeg, found.cross, found.sound, self.shrinkage, kept
        )
        filters = filters.astype(np.float32)
        gains = np.sqrt(correlations[:, None]) * self._flattening(filters, rows)
        length = self.sounds.values.shape[-1]
        templates = np.zeros((len(self.card.classes), len(filters), length), np.float32)
        for song, template in enumerate(templates):
            expected = of_sound @ self.sounds.cut(song, 0, length, self.features)
            heard = self.sounds.values[song].any(axis=0)
            template[:] = heard * with_gains(expected, gains)
        return Filters(self.lags, filters, gains, templates)

    def _flattening(self, filters: np.ndarray, rows: np.ndarray) -> np.ndarray:
        """Gains that make each signal's noise white, so that every frequency counts for what it tells."""
        sample = self.cleaned[rows[:: -(-len(rows) // MOST_FOR_SPECTRA)]]
        power = (np.abs(fft.rfft(filters @ lagged(sample, self.lags))) ** 2).mean(axis=0)
        power = gaussian_filter1d(power, self.card.segment_s)
        return (power / (power.max(axis=1, keepdims=True) + 1e-30) + NOISE_FLOOR) ** -0.5


def _reliable(from_eeg: np.ndarray, shared: np.ndarray) -> np.ndarray:
    """A direction in which recordings of one moment do not agree can follow the sound only by luck."""
    agreement, axes = np.linalg.eigh(from_eeg @ shared @ from_eeg)
    if agreement.max() < 1e-4:  # Each moment was heard only once.
        return from_eeg
    agreement = np.maximum(agreement, 0)
    return (axes * np.sqrt(agreement / (agreement + UNRELIABLE * agreement.max()))).T @ from_eeg


def _pairs(
    from_eeg: np.ndarray, cross: np.ndarray, sound: np.ndarray, shrinkage: float, kept: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Filters for the EEG, their correlations, and filters for the sound."""
    from_sound = whitener(sound, shrinkage)
    left, correlations, right = np.linalg.svd(from_eeg @ cross @ from_sound, full_matrices=False)
    return left.T[:kept] @ from_eeg, correlations[:kept], right[:kept] @ from_sound


def _held_out(
    from_eeg: np.ndarray, trained: Products, tested: Products, rows: np.ndarray, shrinkage: float
) -> float:
    """The correlation of the weighted pairs, all together, on data that they were not fitted to."""
    own = np.ix_(rows, rows)
    of_eeg, weights, of_sound = _pairs(
        from_eeg, trained.cross[:, rows], trained.sound[own], shrinkage, JUDGED_PAIRS
    )

    def weighted(first: np.ndarray, products: np.ndarray, second: np.ndarray) -> float:
        return weights @ (first @ products * second).sum(axis=1)

    powers = weighted(of_eeg, tested.eeg, of_eeg) * weighted(of_sound, tested.sound[own], of_sound)
    return weighted(of_eeg, tested.cross[:, rows], of_sound) / np.sqrt(powers + 1e-30)
