"""One file of EEG in any format, and spans of it."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import count, takewhile
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from eegteach.reading.repair import fill_gaps, replace_channels
from eegteach.study.datasets import Arrays
from eegteach.support import limits
from eegteach.support.errors import UserError, reading

if TYPE_CHECKING:
    import mne

FIX = "Check that it is whole, and in a format that MNE reads."
ARRAYS = (".npy", ".npz", ".mat")
MARGIN_S = 5  # Read on either side of a song, for filters to settle and for the delay.
# EDF and BDF files call every channel EEG, so the names must tell.
NOT_EEG = re.compile(
    r"eog|ecg|ekg|emg|^(exg|erg|gsr|resp|plet|temp|status|trig|sti |marker|event)", re.I
)


def channel_key(name: str) -> str:
    """Names with the same key are the same electrode."""
    return re.sub(r"^eeg[ _-]|-ref$|\.+$", "", name.strip().casefold())


@dataclass
class EegFile:
    raw: mne.io.BaseRaw
    name: str
    notes: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        if len(self.raw.ch_names) > limits.CHANNELS:
            raise UserError(
                f"{self.name} has more than the limit of {limits.CHANNELS:,} channels. Drop some."
            )
        self.rate_hz: float = self.raw.info["sfreq"]
        self.length_s = self.raw.n_times / self.rate_hz
        self.by_key = {channel_key(name): name for name in self.raw.ch_names}
        if len(self.by_key) < len(self.raw.ch_names):
            twin = next(n for n in self.raw.ch_names if self.by_key[channel_key(n)] != n)
            raise UserError(
                f"{self.name} has both '{twin}' and '{self.by_key[channel_key(twin)]}'. Rename one."
            )
        kinds = zip(self.raw.ch_names, self.raw.get_channel_types(), strict=True)
        self.eeg = [name for name, kind in kinds if kind == "eeg" and not NOT_EEG.search(name)]

    def lacking(self, channels: Sequence[str]) -> list[str]:
        return [name for name in channels if channel_key(name) not in self.by_key]

    def span(
        self, channels: Sequence[str], onset_s: float, duration_s: float
    ) -> tuple[np.ndarray, int, list[str]]:
        """Microvolts with margins, the seconds of margin before the onset, and what was repaired."""
        own = [self.by_key[channel_key(name)] for name in channels]
        onset = round(onset_s * self.rate_hz)
        lead_s = min(
            MARGIN_S, int(onset / self.rate_hz)
        )  # Whole seconds keep the onset on a sample.
        stop = min(self.raw.n_times, onset + round((duration_s + MARGIN_S) * self.rate_hz))
        rows = [self.raw.ch_names.index(name) for name in own]
        with reading(Path(self.name), "EEG", FIX):
            eeg = 1e6 * self.raw.get_data(
                rows, onset - round(lead_s * self.rate_hz), stop, verbose="error"
            )
        empty = ~np.isfinite(eeg).any(axis=1)
        bad = [
            name
            for name, blank in zip(own, empty, strict=True)
            if blank or name in self.raw.info["bads"]
        ]
        notes = fill_gaps(eeg, ~np.isin(own, bad), self.rate_hz, self.name)
        if bad:
            notes += replace_channels(eeg, own, bad, self.raw.info, self.eeg, self.name)
        return eeg, lead_s, self.notes + notes


def open_eeg(path: Path, rate_hz: float | None = None, arrays: Arrays | None = None) -> EegFile:
    """The samples stay on disk where the format allows."""
    import mne

    if not path.exists():
        raise UserError(f"{path} does not exist. Check the path.")
    if path.suffix.lower() in ARRAYS:
        from eegteach.reading.arrays import read_array

        raw, notes = read_array(path, rate_hz, arrays or Arrays())
        return EegFile(raw, str(path), notes)
    limits.require_within(path, limits.EEG_BYTES)
    with reading(path, "EEG", FIX):
        read = mne.io.read_raw_egi if path.suffix.lower() == ".raw" else mne.io.read_raw
        file = EegFile(read(path, verbose="error"), str(path))
    if rate_hz and abs(rate_hz - file.rate_hz) > 0.01:
        raise UserError(
            f"{path} says that it has {file.rate_hz:g} Hz, not {rate_hz:g}. Correct or remove its rate_hz."
        )
    return file


def files_of(path: Path) -> list[Path]:
    """The file and those that hold the rest of its recording."""
    suffix = path.suffix.lower()
    companions = [path.with_suffix(".fdt")] if suffix == ".set" else []
    if suffix == ".vhdr":
        header = path.read_text(encoding="utf-8", errors="replace")
        names = re.findall(r"^(?:DataFile|MarkerFile)=(.+?)\s*$", header, flags=re.MULTILINE)
        companions = [path.parent / name for name in names]
    if suffix == ".fif":
        companions = list(
            takewhile(Path.exists, (path.with_stem(f"{path.stem}-{n}") for n in count(1)))
        )
    files = [path, *filter(Path.exists, companions)]
    for file in files:
        limits.require_within(file, limits.ARRAY_BYTES if suffix in ARRAYS else limits.EEG_BYTES)
    return files
