"""Cleaning a segment from itself alone, so that nothing is carried over from other held-out EEG."""

from itertools import pairwise

import numpy as np

from eegteach.corpus.filters import band_pass
from eegteach.corpus.spatial import whitener
from eegteach.study.base import Band

BAND_EDGES_HZ = (3.5, 7.5)  # Noise has another pattern over the scalp in each band.
SHRINKAGE, ONE_BAND_SHRINKAGE = 0.2, 0.1
CLIP = 4  # Robust standard deviations.


def clean(eeg: np.ndarray, rate_hz: float, band_hz: Band) -> np.ndarray:
    """Whitening turns down whatever dominates a band, be it an artefact or a listener's own rhythm."""
    low, high = band_hz
    within = [hz for hz in BAND_EDGES_HZ if (low or 0) < hz < min(high or np.inf, rate_hz / 2)]
    bands = pairwise([low, *within, high])
    return np.sum([clean_band(eeg, rate_hz, band, SHRINKAGE, np.float32) for band in bands], axis=0)


def clean_band(
    eeg: np.ndarray,
    rate_hz: float,
    band_hz: Band,
    shrinkage: float = ONE_BAND_SHRINKAGE,
    precision: type = np.float64,
) -> np.ndarray:
    """Models of the first release were fitted on this alone, with these defaults."""
    data = band_pass(eeg - eeg.mean(axis=-1, keepdims=True), rate_hz, band_hz, order=2)
    data = data.astype(precision, copy=False)
    if data.shape[1] >= 16:  # With fewer channels, the median would take much of the signal.
        data = data - np.median(data, axis=1, keepdims=True)
    data = whitener(data @ data.swapaxes(1, 2), shrinkage) @ data
    spread = 1.4826 * np.median(np.abs(data), axis=(1, 2), keepdims=True)
    return np.clip(data / np.where(spread > 0, spread, 1), -CLIP, CLIP).astype(np.float32)
