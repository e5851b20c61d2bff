"""A recording's clock and rate, from its witnesses of time: the stamps and a counter."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.ndimage import median_filter

from eegteach.reading.eeg.clock import LOOK_S, Clock, Cut
from eegteach.reading.eeg.counter import Counter
from eegteach.reading.eeg.stamps import LEAST_GAP_S, Arrivals, pauses_in, real_rate, usual_step
from eegteach.support.errors import Doubt, UserError

LONGEST_BRIDGE_S = 0.25
CLEARLY_BETTER = 0.6  # More gaps are believed only if they leave at most this share of the misfit.
NO_WORSE = 1.1
MOST_BACKWARDS_S = 1
FEWEST_ARRIVALS = 10


class Timing(NamedTuple):
    clock: Clock
    rate_hz: float
    notes: list[str]


class Reading(NamedTuple):
    clock: Clock
    rate_hz: float
    times_s: np.ndarray  # Of each sample.

    @classmethod
    def of(cls, places: np.ndarray, rate_hz: float) -> "Reading":
        lost = np.diff(places) - 1
        cuts = (Cut(float((n + 1) / rate_hz), float(lost[n] / rate_hz)) for n in lost.nonzero()[0])
        return cls(Clock(tuple(cuts), stamped=True), rate_hz, places / rate_hz)

    @classmethod
    def by(cls, clock: Clock, rate_hz: float, count: int) -> "Reading":
        return cls(clock, rate_hz, clock.times_s(count, rate_hz))

    def until(self, sample: int) -> "Reading":
        """Without the gaps that come after this sample."""
        cuts = self.clock.cuts[: np.searchsorted(self.after_gaps, sample, side="right")]
        return self.by(self.clock._replace(cuts=cuts), self.rate_hz, len(self.times_s))

    @property
    def after_gaps(self) -> list[int]:
        return [round(cut.at_s * self.rate_hz) for cut in self.clock.cuts]


def timing_of(
    path: Path,
    stamps: np.ndarray,
    counter: Counter | None,
    stated_hz: float | None,
    likely_hz: float | None = None,
    is_plain: bool = True,
) -> Timing:
    """`likely_hz` is the device's usual rate, which helps where jitter hides the losses.

    Unless the stamps are of a plain kind, all that they correct counts as retimed.
    """
    stamps = _in_order(path, stamps)
    clock, rate_hz = pauses_in(stamps, stated_hz or _nearly_whole(1 / usual_step(stamps)))
    plain = Reading.by(clock, rate_hz, len(stamps))
    unmended = plain if is_plain else Reading.of(np.arange(len(stamps)), stated_hz or 1)
    enough = len(stamps) >= FEWEST_ARRIVALS and usual_step(stamps) > 0
    if (
        not enough
        or len((arrivals := Arrivals(stamps, np.arange(len(stamps)))).rows) < FEWEST_ARRIVALS
    ):
        return _timing(plain, unmended)
    plain = plain.until(arrivals.rows[-1])
    best = _by_stamps(plain, arrivals, stated_hz, stated_hz or likely_hz)
    if counter and (counter.places[-1] >= len(stamps) or best is not plain):
        best = _by_both(best, arrivals, counter, stated_hz)
    best = plain if _alike(best, plain) else best
    if best is plain and not is_plain and arrivals.stray_s(unmended.times_s) < LEAST_GAP_S:
        best = unmended  # Coarse stamps, such as whole seconds, are no reason to doubt the rate.
    timing = _timing(best, unmended)
    if off_s := _may_be_off_s(best, arrivals, counter):
        timing.notes.append(
            Doubt(
                f"A file's samples may be about {off_s:.1g} s from their true times. Its time stamps "
                "stray from a steady clock, or are too coarse to show just where samples were lost. "
                "A column that counts the samples would place any losses exactly."
            )
        )
    return timing


def counted(counter: Counter | None, rate_hz: float) -> Timing:
    """The timing of a file that has no stamps."""
    if not counter or counter.places[-1] < len(counter.places):
        return Timing(Clock(), rate_hz, [])
    unbroken = np.arange(len(counter.places))
    return _timing(Reading.of(counter.places, rate_hz), Reading.of(unbroken, rate_hz))


def _by_stamps(
    plain: Reading, arrivals: Arrivals, stated_hz: float | None, likely_hz: float | None
) -> Reading:
    """Try ever bolder searches for losses, and keep one only if it fits the stamps far better."""
    best, steps_s = plain, [arrivals.step_s, *([1 / likely_hz] if likely_hz else [])]
    for caution, step_s in ((caution, step_s) for caution in (1, 0.5) for step_s in steps_s):
        misfit_s = arrivals.spread_s(best.times_s)
        if misfit_s < arrivals.step_s / 2:
            break
        found = _fitted(arrivals.with_losses(step_s, caution), arrivals, stated_hz)
        is_simpler = best is plain and len(found.clock.cuts) < len(plain.clock.cuts)
        allowed_s = misfit_s * (NO_WORSE if is_simpler else CLEARLY_BETTER)
        if arrivals.spread_s(found.times_s) < allowed_s and not _is_slow_clock(
            found, best, arrivals
        ):
            best = found
    if likely_hz and best is not plain and best.clock.cuts and best.rate_hz != likely_hz:
        # Losses that are smaller than the jitter pass for a slow clock, which then fits no better.
        found = Reading.of(arrivals.with_losses(1 / likely_hz, 0.5, refits=0), likely_hz)
        misfits = arrivals.spread_s, arrivals.scatter_s
        if all(misfit(found.times_s) < NO_WORSE * misfit(best.times_s) for misfit in misfits):
            return found
    return best


def _is_slow_clock(found: Reading, steady: Reading, arrivals: Arrivals) -> bool:
    """A slow clock that is stamped a chunk at a time makes small jumps, often and evenly."""
    gaps, chunks = len(found.clock.cuts), len(arrivals.rows)
    is_often = gaps > min(2 * found.times_s[-1], chunks / 4)
    # Chunks of a fixed time then hold a sample fewer now and then.
    is_rounding = 0 < gaps == round(found.clock.lost_s * found.rate_hz) and 2 * chunks < len(
        found.times_s
    )
    apart_s = np.ptp((found.times_s - steady.times_s)[arrivals.rows])
    return (is_often or is_rounding) and apart_s < LEAST_GAP_S


def _may_be_off_s(reading: Reading, arrivals: Arrivals, counter: Counter | None) -> float:
    """How far the samples may be from their true times, or 0 if that is too little to matter."""
    uncounted_s = (
        np.diff(reading.times_s) - (np.diff(counter.places) if counter else 1) / reading.rate_hz
    )
    gaps_s = uncounted_s[uncounted_s > 0.5 / reading.rate_hz]
    blur_s = arrivals.blur_s(reading.times_s)
    guessed_s = min(blur_s, gaps_s[gaps_s < blur_s].sum())
    off_s = max(guessed_s, arrivals.wander_s(reading.times_s))
    return off_s if off_s > LEAST_GAP_S else 0


def _by_both(
    best: Reading, arrivals: Arrivals, counter: Counter, stated_hz: float | None
) -> Reading:
    """The counter is believed unless the stamps contradict it. They add the turns that it missed."""
    numbered = Arrivals(arrivals.all_stamps, counter.places)
    if len(numbered.rows) < FEWEST_ARRIVALS:
        return best
    allowed_s = arrivals.stray_s(best.times_s) + LEAST_GAP_S
    # A pause may also stop the counter, or start it again.
    for turn in (counter.turn or len(counter.places), 1):
        found = _fitted(numbered.with_losses(numbered.step_s, packet=turn), numbered, stated_hz)
        if numbered.stray_s(found.times_s) <= allowed_s:
            return found
    return best


def _fitted(places: np.ndarray, arrivals: Arrivals, stated_hz: float | None) -> Reading:
    return Reading.of(places, real_rate(places[arrivals.rows], arrivals.stamps, stated_hz))


def _alike(found: Reading, plain: Reading) -> bool:
    """Whether both have the same gaps, and differ by no more than a clock's unheeded drift."""
    apart_s = np.abs(found.times_s - plain.times_s).max()
    return found.after_gaps == plain.after_gaps and apart_s < LEAST_GAP_S


def _timing(reading: Reading, unmended: Reading) -> Timing:
    clock, length_s = reading.clock, reading.times_s[-1] + 1 / reading.rate_hz
    moved = np.abs(reading.times_s - unmended.times_s) * reading.rate_hz > 0.5
    if reading.rate_hz != unmended.rate_hz:
        clock = clock._replace(retimed_s=0)
    elif moved.any():
        clock = clock._replace(retimed_s=float(reading.times_s[moved.argmax() - 1]))
    short = _short(clock)
    # Where short gaps are clear and rare, it costs little to leave out their excerpts.
    if clock.retimed_s is not None or short.sum() > max(2, length_s / 60):
        cuts = (cut._replace(bridged=bool(s)) for cut, s in zip(clock.cuts, short, strict=True))
        clock = clock._replace(cuts=tuple(cuts))
    notes = []
    if bridged := [cut.lost_s or 0 for cut in clock.cuts if cut.bridged]:
        notes.append(
            f"A file lost {100 * sum(bridged) / length_s:.2g}% of its samples ({sum(bridged):.3g} s) in "
            f"{len(bridged):,} short gap(s), which were bridged by straight lines."
        )
    return Timing(clock, reading.rate_hz, notes)


def _short(clock: Clock) -> np.ndarray:
    """Which gaps are short, in a stretch where such gaps take less than half of the time."""
    starts_s, ends_s = np.reshape(list(clock.holes()), (-1, 2)).T
    short = ends_s - starts_s <= LONGEST_BRIDGE_S + 1e-6
    lost_s = np.cumsum([0, *((ends_s - starts_s) * short)])
    first, end = np.searchsorted(starts_s, [starts_s - LOOK_S / 2, starts_s + LOOK_S / 2])
    return short & (lost_s[end] - lost_s[first] < LOOK_S / 2)


def _nearly_whole(rate_hz: float) -> float:
    return round(rate_hz) if abs(rate_hz / max(round(rate_hz), 1) - 1) < 0.002 else rate_hz


def _in_order(path: Path, stamps: np.ndarray) -> np.ndarray:
    """Replace a lone stamp that is far out of order. A clock that was set back is an error."""
    if not (np.diff(stamps) < -MOST_BACKWARDS_S).any():
        return stamps
    usual = median_filter(stamps, 5, mode="mirror")
    stamps = np.where(np.abs(stamps - usual) > MOST_BACKWARDS_S, usual, stamps)
    if (back_s := -np.diff(stamps).min()) > MOST_BACKWARDS_S:
        raise UserError(
            f"{path}: the time stamps go back by {back_s:.4g} s after sample "
            f"{np.diff(stamps).argmin() + 1:,}, so the samples' times are unknown. "
            "Correct the stamps, or split the file there."
        )
    return stamps
