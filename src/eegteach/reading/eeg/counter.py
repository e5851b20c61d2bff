"""A column that numbers the samples or the packets, and so shows which were lost."""

import re
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

COUNTER = re.compile(
    r"(eeg\W)?((sample|packet|package|seq(uence)?)s?[ _.]?(index|idx|count(er)?|num(ber)?|no|id)?"
    r"|index|idx|count(er)?|cnt)",
    re.I,
)
LONGEST_ODD_TURN = 1024  # A longer count that starts again, unless at a power of two, is a trial's.


class Counter(NamedTuple):
    places: np.ndarray  # Each sample's number, counting the lost ones.
    turn: int  # The samples after which it wraps, or 0. It cannot show the loss of whole turns.


def counter_among(columns: Mapping[str, np.ndarray]) -> Counter | None:
    found = (as_counter(values) for name, values in columns.items() if COUNTER.fullmatch(name))
    return next(filter(None, found), None)


def as_counter(values: np.ndarray) -> Counter | None:
    """None unless these are whole numbers that mostly rise by one step, at even intervals."""
    changes = np.flatnonzero(np.diff(values)) + 1
    if len(changes) < 10 or not (values == np.rint(values)).all():
        return None
    rises, held = np.diff(values)[changes - 1], np.diff(changes)
    rise, packet = np.median(rises), int(np.median(held))
    if rise not in (1, 2) or np.mean(rises == rise) < 0.6 or np.mean(held == packet) < 0.995:
        return None
    turn = _turn(values, rise) if (rises < 0).any() else 0
    lost = np.zeros(len(values), int)
    lost[changes] = np.maximum((rises % turn if turn else rises) // rise - 1, 0) * packet
    if np.median(lost[lost > 0] if lost.any() else 0) > len(values):
        return None
    return Counter(np.arange(len(values)) + np.cumsum(lost), int(turn // rise * packet))


def _turn(values: np.ndarray, rise: float) -> float:
    top = values.max() + rise
    seen, power = top - values.min(), 2 ** np.ceil(np.log2(max(top, 1)))
    if seen <= LONGEST_ODD_TURN:
        return seen
    return power if top > 0.99 * power else 0
