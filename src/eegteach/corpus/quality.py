"""What is measured of each recording as it is stored."""

import numpy as np

FLAT_UV = 1e-3


def flat_channels(eeg: np.ndarray, channels: list[str]) -> list[str]:
    flat = [
        name for name, span in zip(channels, np.ptp(eeg, axis=1), strict=True) if span < FLAT_UV
    ]
    return [f"Channels are flat, and were kept as they are: {', '.join(flat)}."] if flat else []


def amplitude_uv(eeg: np.ndarray, rate_hz: float) -> float:
    """The median channel's spread within a typical second, which offsets and drift do not raise."""
    size = min(round(rate_hz), eeg.shape[1])
    seconds = eeg[:, : eeg.shape[1] // size * size].reshape(len(eeg), -1, size)
    return float(np.median(seconds.std(axis=2)))
