"""EEG files, read through MNE."""

from __future__ import annotations

import re
from itertools import count, takewhile
from pathlib import Path
from typing import TYPE_CHECKING

from eegteach.errors import UserError, reading

if TYPE_CHECKING:
    import mne

FIX = "Check that it is whole, and in a format that MNE reads."


def open_raw(path: Path) -> mne.io.BaseRaw:
    """The file's EEG channels, with the samples still on disk."""
    import mne

    with reading(path, "EEG", FIX):
        raw = mne.io.read_raw(path, verbose="error")
    if "eeg" not in raw.get_channel_types():
        raise UserError(f"{path} has no channel of type EEG. Check that it is the right file.")
    return raw.pick("eeg")


def files_of(path: Path) -> list[Path]:
    """The file and those that hold the rest of its recording."""
    if path.is_dir():
        return [path]
    companions = [path.with_suffix(".fdt")] if path.suffix.lower() == ".set" else []
    if path.suffix.lower() == ".vhdr":
        header = path.read_text(encoding="utf-8", errors="replace")
        names = re.findall(r"^(?:DataFile|MarkerFile)=(.+?)\s*$", header, flags=re.MULTILINE)
        companions = [path.parent / name for name in names]
    if path.suffix.lower() == ".fif":
        parts = (path.with_stem(f"{path.stem}-{number}") for number in count(1))
        companions = list(takewhile(Path.exists, parts))
    return [path, *filter(Path.exists, companions)]
