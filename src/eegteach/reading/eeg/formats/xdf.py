"""XDF, which Lab Streaming Layer records: an EEG stream, and markers on the same clock."""

import logging
from pathlib import Path
from typing import Any

import mne
import numpy as np
import pyxdf

from eegteach.reading.eeg import units
from eegteach.reading.eeg.channels import listed
from eegteach.reading.eeg.clock import from_stamps, times_of
from eegteach.reading.eeg.eeg_file import EegFile
from eegteach.reading.eeg.events import Event
from eegteach.reading.eeg.formats import Request
from eegteach.reading.eeg.formats.arrays import volts_of
from eegteach.support.errors import UserError

NOT_STATED = ("", "eeg", "exg", "unknown", "na")


def read(path: Path, request: Request) -> EegFile:
    logging.getLogger("pyxdf").setLevel(logging.ERROR)  # It warns of clock resets, which it mends.
    # Smoothing the stamps would spread a short dropout over the whole recording.
    streams, _ = pyxdf.load_xdf(path, dejitter_timestamps=False)
    stream = _eeg_stream(path, streams, request.arrays.variable)
    data = np.asarray(stream["time_series"], float).T
    clock, rate_hz = from_stamps(stream["time_stamps"], _rate(stream))
    described = _field(_field(_field(stream["info"], "desc"), "channels"), "channel", every=True)
    described = described if len(described) == len(data) else [{}] * len(data)
    numbered = request.arrays.channel_names or range(1, len(data) + 1)
    names = [_field(each, "label") or str(n) for each, n in zip(described, numbered, strict=True)]
    kinds = [
        "eeg" if (_field(c, "type") or "").lower() in NOT_STATED else "misc" for c in described
    ]
    raw = mne.io.RawArray(data, mne.create_info(names, rate_hz, kinds))
    markers = _markers(streams)
    times = times_of(
        np.array([stamp for stamp, _ in markers]), stream["time_stamps"], clock, rate_hz
    )
    events = [Event(float(time), name) for time, (_, name) in zip(times, markers, strict=True)]
    file = EegFile(raw, str(path), clock=clock, annotations=events)
    stated = {
        n: units.volts_in(_field(c, "unit") or "") for n, c in zip(names, described, strict=True)
    }
    if any(stated[name] for name in file.eeg):
        file.eeg = [name for name in file.eeg if stated[name]]
        file.gains = {name: volts for name, volts in stated.items() if volts}
    else:
        eeg = data[np.isin(names, file.eeg)]
        file.gains = dict.fromkeys(
            names, volts_of(path, eeg, rate_hz, request.arrays.unit, file.notes)
        )
    return file


def _eeg_stream(path: Path, streams: list[dict], wanted: str | None) -> dict:
    regular = [s for s in streams if _rate(s) and len(s["time_stamps"]) and not _is_text(s)]
    if wanted:
        found = [s for s in regular if _field(s["info"], "name") == wanted]
    else:
        found = [s for s in regular if (_field(s["info"], "type") or "").lower() in ("eeg", "exg")]
    if len(found := found or (regular if not wanted else [])) != 1:
        names = [_field(stream["info"], "name") for stream in regular]
        raise UserError(
            f"{path} should hold one stream of EEG, but has {listed(names)}. "
            "Name one as dataset.variable."
        )
    return found[0]


def _markers(streams: list[dict]) -> list[tuple[float, str]]:
    return [
        (stamp, values[0] if _is_text(stream) else f"{values[0]:g}")
        for stream in streams
        if _is_text(stream) or not _rate(stream)
        for stamp, values in zip(stream["time_stamps"], stream["time_series"], strict=True)
    ]


def _rate(stream: dict) -> float:
    return float(_field(stream["info"], "nominal_srate") or 0)


def _is_text(stream: dict) -> bool:
    return _field(stream["info"], "channel_format") == "string"


def _field(element: Any, name: str, every: bool = False) -> Any:
    """pyxdf gives each XML element as a list of its occurrences."""
    found = (element or {}).get(name) or []
    return found if every else next(iter(found), None)
