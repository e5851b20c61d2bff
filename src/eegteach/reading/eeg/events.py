"""A file's trigger codes and annotations, and how a table names them."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from eegteach.reading.eeg.channels import listed

CUT = re.compile(r"^(bad |edge )?boundary$|^new segment", re.I)
BAD = re.compile(r"^(comment/)?(bad|BAD)([^a-z]|$)|^(Comment/)?Bad([^a-z ]|$| Interval)")
SAME_EVENT_S = 0.02
MOST_CODES = 1000  # A channel with more distinct values holds a signal, not triggers.


class Event(NamedTuple):
    onset_s: float
    name: str
    duration_s: float = 0


def marks_data(name: str) -> bool:
    """Whether an event marks bad or cut data, rather than something that the listener heard."""
    return bool(CUT.match(name) or BAD.match(name))


def on_channel(values: np.ndarray, rate_hz: float) -> list[Event]:
    """Each change to a code other than zero."""
    codes = np.rint(np.nan_to_num(values)).astype(np.int64)
    if codes.min() >= 0:  # Unconnected lines of the upper byte stay on throughout.
        codes &= ~(np.bitwise_and.reduce(codes) & ~0xFF)
    starts = np.flatnonzero((np.diff(codes, prepend=0) != 0) & (codes != 0))
    if len(np.unique(codes[starts])) > MOST_CODES:
        return []
    return [Event(float(start / rate_hz), str(codes[start])) for start in starts]


def distinct(events: Sequence[Event]) -> list[Event]:
    """Sort the events. A code that is both on a channel and in an annotation counts once."""
    kept, latest = [], dict[str, float]()
    for event in sorted(events):
        if event.onset_s - latest.get(event.name, -np.inf) > SAME_EVENT_S:
            kept.append(event)
        latest[event.name] = event.onset_s
    return kept


def occurrences(trigger: str, events: Sequence[Event]) -> list[float]:
    """A trigger's onsets. An exact name wins; failing that, `21` also finds `Stimulus/S 21`."""
    names = sorted({event.name for event in events if not marks_data(event.name)})
    for form in (str, _compact, _last_part, _stimulus_code, _code):
        if found := [name for name in names if form(name) == form(trigger) != ""]:
            if len(found) > 1:
                raise ValueError(
                    f"trigger '{trigger}' could be {listed(found)}. Give its whole name."
                )
            return [event.onset_s for event in events if event.name == found[0]]
        if form is _last_part and not _number(trigger):
            break
    raise ValueError(
        f"there is no trigger '{trigger}'. 'eegteach events' lists them: {listed(names)}."
    )


def _compact(name: str) -> str:
    return "".join(name.casefold().split())


def _last_part(name: str) -> str:
    return _compact(name.rpartition("/")[2])


def _stimulus_code(name: str) -> str:
    return _number(_last_part(name).removeprefix("s"))


def _code(name: str) -> str:
    """As in EGI's `DIN7` and `DI21`, or `Trigger 21`; but never a response's `R 21`."""
    return _number(
        re.sub(
            r"^(din?|d|t|trig\w*?|event|marker|condition|code)[#_:-]?(?=\d)", "", _last_part(name)
        )
    )


def _number(text: str) -> str:
    digits = re.fullmatch(r"0*(\d+)([.,]0+)?", text.strip())
    return digits[1] if digits else ""
