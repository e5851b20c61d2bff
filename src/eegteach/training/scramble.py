"""EEG that keeps each segment's spectrum and scalp pattern, and loses its timing."""

import numpy as np
import pandas as pd
from scipy import fft, signal

MOST_DRAWS = 3
ENOUGH_SEGMENTS = 600  # A fold with fewer is scrambled more than once, to steady its accuracy.


def rows_to_scramble(windows: pd.DataFrame) -> pd.DataFrame:
    """A fold's test segments, once for each draw of random phases."""
    test = windows[windows["purpose"] == "test"].assign(purpose="scrambled")
    return pd.concat([test] * min(max(ENOUGH_SEGMENTS // len(test), 1), MOST_DRAWS))


def scramble(eeg: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """Give each frequency of a segment a random phase, the same in all its channels.

    The mean and the straight trend are left alone. A trend's two ends do not meet, so shifting its
    phases would spread slow drift over all frequencies, and steady features would seem to be timing.
    """
    varying, samples = signal.detrend(eeg.astype(float)), eeg.shape[-1]
    turns = np.exp(2j * np.pi * random.random((len(eeg), 1, samples // 2 + 1)))
    if samples % 2 == 0:  # The highest frequency has a sign, but no phase.
        turns[..., -1] = np.sign(turns[..., -1].real)
    return (eeg - varying + fft.irfft(fft.rfft(varying) * turns, samples)).astype(eeg.dtype)
