"""Temporal response functions: ridge regression from lagged features of the sound to each channel.

Everything is computed from sums of products, so that folds and ridges cost no further pass over the EEG.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

RIDGES = 10.0 ** np.arange(-3, 5)  # Relative to a lagged feature's mean power.
USUAL_RIDGE = 3  # The one that is taken where no data are left to choose by.
ALL_BUT_EXACT = 1e-4


class Products(NamedTuple):
    """Of lagged features, x, and channels, y. Any baseline's features come first."""

    xx: np.ndarray
    xy: np.ndarray
    yy: np.ndarray  # Only each channel's own.


def summed(parts: Sequence[Products]) -> Products:
    return Products(*(np.sum(own, axis=0) for own in zip(*parts, strict=True)))


def correlations(weights: np.ndarray, tested: Products) -> np.ndarray:
    """Of each channel with its prediction, for … × features × channels of weights."""
    powers = (weights * (tested.xx @ weights)).sum(axis=-2) * tested.yy
    return (weights * tested.xy).sum(axis=-2) / np.sqrt(np.maximum(powers, 0) + 1e-200)


def fitted(trained: Products, baseline: np.ndarray, ridges: np.ndarray = RIDGES) -> np.ndarray:
    """Ridges × features × channels. `baseline` has the weights of the first features, fitted alone.

    The others are fitted only as far as the baseline's cannot stand in for them, and with a ridge of
    their own. So a mere copy of the baseline adds nothing, and a wide teacher takes nothing away.
    """
    n, (xx, xy, _) = len(baseline), trained
    power = xx.diagonal()
    steadied = xx[:n, :n] + np.diag(ALL_BUT_EXACT * power[:n] + 1e-30)
    stand_in = np.linalg.solve(steadied, xx[:n, n:])
    unique = np.vstack([-stand_in, np.eye(len(xx) - n)])
    sizes, axes = np.linalg.eigh(unique.T @ xx @ unique)
    directions = unique @ axes
    known = np.pad(baseline, ((0, len(xx) - n), (0, 0)))
    penalties = ridges[:, None, None] * (power[n:].mean() or 1)
    return known + directions @ (directions.T @ (xy - xx @ known) / (sizes[:, None] + penalties))


class Held(NamedTuple):
    r: np.ndarray  # For each channel, on held-out folds.
    weights: dict[
        tuple[int, ...], np.ndarray
    ]  # By the tested fold, and any other that was left out.


def cross_validated(folds: Sequence[Products], baseline: Held | None = None) -> Held:
    """Each fold is tested once. Its ridge is chosen by leaving out each of the others in turn."""
    count, total = len(folds), summed(folds)

    def without(*left_out: int, ridges: np.ndarray = RIDGES) -> np.ndarray:
        rest = Products(
            *(whole - sum(folds[n][i] for n in left_out) for i, whole in enumerate(total))
        )
        known = baseline.weights[left_out] if baseline else total.xy[:0]
        return fitted(rest, known, ridges)

    r, weights = np.zeros(len(total.yy)), dict[tuple[int, ...], np.ndarray]()
    for outer in range(count):
        inner = {n: without(outer, n) for n in range(count) if n != outer and count > 2}
        fits = sum(correlations(own, folds[n]).mean(axis=-1) for n, own in inner.items())
        best = int(np.argmax(fits)) if inner else USUAL_RIDGE
        weights |= {(outer, n): own[best] for n, own in inner.items()}
        weights[(outer,)] = without(outer, ridges=RIDGES[[best]])[0]
        r += correlations(weights[(outer,)], folds[outer]) / count
    return Held(r, weights)
