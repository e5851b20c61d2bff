"""Tests and intervals, each for many models at once."""

import numpy as np
from scipy.stats import binom

EXACT_LISTENERS = 15  # Up to here every pattern of signs is tried.
RESAMPLES = 10_000


def mcnemar(only_a: np.ndarray, only_b: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Two-sided exact and mid-p values."""
    fewer, discordant = np.minimum(only_a, only_b), only_a + only_b
    tails = 2 * binom.cdf(fewer, discordant, 0.5)
    exact = np.minimum(tails, 1)
    observed = binom.pmf(fewer, discordant, 0.5)
    return exact, exact - observed * np.where(only_a == only_b, 0.5, 1)


def listener_test(differences: np.ndarray) -> np.ndarray:
    """Two-sided p for each row of per-listener differences, by flipping whole listeners' signs."""
    listeners = differences.shape[1]
    if listeners <= EXACT_LISTENERS:
        flips = np.arange(2**listeners)[:, None] >> np.arange(listeners) & 1
    else:
        flips = np.random.default_rng(0).integers(2, size=(2**EXACT_LISTENERS, listeners))
        flips[0] = 0  # The data as observed count as one draw, so p is never zero.
    signs, extreme = np.ascontiguousarray(1.0 - 2 * flips.T), []
    for first in range(0, len(differences), 16):  # Few enough to stay in the cache.
        for sums in differences[first : first + 16] @ signs:
            observed = abs(sums[0])  # The first pattern flips nobody.
            extreme.append(np.count_nonzero(np.abs(sums) >= observed - 1e-9))
    return np.array(extreme) / len(flips)


def least_p(listeners: int, tests: int) -> float:
    """The smallest Holm-corrected p that so many listeners can give."""
    return tests * max(2.0 ** (1 - listeners), 2.0**-EXACT_LISTENERS)


def listener_interval(correct: np.ndarray, segments: np.ndarray) -> np.ndarray:
    """The ends of a 95% interval for each row's accuracy, by resampling whole listeners."""
    listeners = len(segments)
    if listeners < 2:
        return np.full((2, len(correct)), np.nan)
    drawn = np.random.default_rng(0).multinomial(listeners, [1 / listeners] * listeners, RESAMPLES)
    return np.quantile(correct @ drawn.T / (drawn @ segments), [0.025, 0.975], axis=1)


def holm(p: np.ndarray) -> np.ndarray:
    order = np.argsort(p)
    stepped = np.maximum.accumulate(np.asarray(p)[order] * np.arange(len(p), 0, -1))
    return np.minimum(stepped, 1)[np.argsort(order)]


def agreement(confusion: np.ndarray) -> dict[str, float]:
    """Macro precision and F1, over classes that occur or are predicted, and Cohen's kappa."""
    hits, true, said = np.diag(confusion), confusion.sum(axis=1), confusion.sum(axis=0)
    seen, total = true + said > 0, confusion.sum()
    expected = true @ said / total**2
    return {
        "precision": (hits / np.maximum(said, 1))[seen].mean(),
        "f1": (2 * hits[seen] / (true + said)[seen]).mean(),
        "kappa": (hits.sum() / total - expected) / (1 - expected) if expected < 1 else np.nan,
    }


def complementarity(
    both: np.ndarray, only_a: np.ndarray, only_b: np.ndarray, n: np.ndarray | int
) -> dict[str, np.ndarray]:
    """How differently two models err, from their table of right and wrong."""
    a, b = both + only_a, both + only_b
    with np.errstate(invalid="ignore", divide="ignore"):
        phi = (n * both - a * b) / np.sqrt(1.0 * a * b * (n - a) * (n - b))
    return {"disagreement": (only_a + only_b) / n, "union_accuracy": (a + only_b) / n, "phi": phi}
