"""The markers of an XDF file, timed by its EEG stream."""

import numpy as np

from eegteach.reading.eeg.clock import Clock, times_of
from eegteach.reading.eeg.events import Event
from eegteach.reading.eeg.formats.xdf_streams import is_text, stated_rate


def markers_in(streams: list[dict], eeg: dict, clock: Clock, rate_hz: float) -> list[Event]:
    markers = _markers(streams)
    times = times_of(np.array([stamp for stamp, _ in markers]), eeg["time_stamps"], clock, rate_hz)
    return [Event(float(time), name) for time, (_, name) in zip(times, markers, strict=True)]


def _markers(streams: list[dict]) -> list[tuple[float, str]]:
    return [
        (stamp, values[0] if is_text(stream) else f"{values[0]:g}")
        for stream in streams
        if is_text(stream) or not stated_rate(stream)
        for stamp, values in zip(stream["time_stamps"], stream["time_series"], strict=True)
    ]
