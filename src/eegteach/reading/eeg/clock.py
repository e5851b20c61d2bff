"""The time of each sample in a file that has gaps or cuts."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

LEAST_GAP_S = 0.02
LOOK_S = 2  # How long samples must stay late, before they are taken to follow a gap.


class Cut(NamedTuple):
    at_s: float  # Counting only the samples that the file holds.
    lost_s: float | None  # None where the file does not say.


class Clock(NamedTuple):
    """True time starts at the first sample, and runs on through every cut of known length."""

    cuts: tuple[Cut, ...] = ()
    stamped: bool = False  # Whether the file's own times are true time, or count only samples.

    def true_s(self, onset_s: float) -> float:
        passed = (cut for cut in self.cuts if not self.stamped and cut.at_s <= onset_s)
        return onset_s + sum(cut.lost_s or 0 for cut in passed)

    @property
    def lost_s(self) -> float:
        return sum(cut.lost_s or 0 for cut in self.cuts)

    def holes(self) -> Iterator[tuple[float, float]]:
        """Each cut's start and end in true time. They are equal where its length is unknown."""
        lost_s = 0.0
        for cut in self.cuts:
            yield cut.at_s + lost_s, cut.at_s + (lost_s := lost_s + (cut.lost_s or 0))

    def stored(self, true: np.ndarray, rate_hz: float) -> np.ndarray:
        """The file's sample for each sample of true time, or −1 within a hole."""
        found = true.copy()
        missing = np.zeros(len(true), bool)
        for first, end in np.rint(np.reshape(list(self.holes()), (-1, 2)) * rate_hz).astype(int):
            found[true >= end] -= end - first
            missing |= (first <= true) & (true < end)
        return np.where(missing, -1, found)


def times_of(moments: np.ndarray, stamps: np.ndarray, clock: Clock, rate_hz: float) -> np.ndarray:
    """Convert markers' time stamps to true time, using nearby samples' stamps to correct for drift."""
    from scipy.ndimage import median_filter

    stored_s = np.arange(len(stamps)) / rate_hz
    true_s = stored_s + sum((cut.lost_s or 0) * (stored_s >= cut.at_s) for cut in clock.cuts)
    ahead = median_filter(stamps - true_s, round(LOOK_S * rate_hz) + 1, mode="reflect")
    return moments - np.interp(moments, true_s + ahead, ahead)


def from_stamps(stamps: np.ndarray, rate_hz: float) -> tuple[Clock, float]:
    """Find the gaps and the real sampling rate from the samples' time stamps.

    Wireless amplifiers deliver samples in bursts, which are late but are not gaps.
    """
    step_s = usual_step(stamps) if len(stamps) > 10 * rate_hz else 1 / rate_hz
    late, look = stamps - np.arange(len(stamps)) * step_s, round(LOOK_S * rate_hz)
    least_s = max(LEAST_GAP_S, 1.5 / rate_hz)
    edges = [0]
    for after in np.flatnonzero(np.diff(stamps) > least_s) + 1:
        before, later = late[max(edges[-1], after - look) : after], late[after : after + look]
        if later.min() - before.min() > least_s + (np.median(before) - before.min()):
            edges.append(int(after))
    runs = np.split(stamps, edges[1:])
    rate_hz = _real_rate(max(runs, key=len), rate_hz)
    starts = [np.median(run - np.arange(len(run)) / rate_hz) for run in runs]
    lost = np.diff(starts) - np.diff(edges) / rate_hz
    cuts = (
        Cut(float(n / rate_hz), float(s)) for n, s in zip(edges[1:], lost, strict=True) if s > 0
    )
    return Clock(tuple(cuts), stamped=True), rate_hz


def usual_step(stamps: np.ndarray) -> float:
    """The usual time between samples, over enough of them that bursts and rounding average out."""
    reach = max(1, min(len(stamps) // 10, 1000))
    return float(np.median(stamps[reach:] - stamps[:-reach]) / reach)


def _real_rate(stamps: np.ndarray, rate_hz: float) -> float:
    """An amplifier's clock may run fast or slow enough to matter over a long file."""
    if len(stamps) < 10 * rate_hz:
        return rate_hz
    step = np.polyfit(np.arange(len(stamps)), stamps - stamps[0], 1)[0]
    drift_s = abs(step - 1 / rate_hz) * len(stamps)
    return float(1 / step) if drift_s > max(LEAST_GAP_S, 1 / rate_hz) else rate_hz
