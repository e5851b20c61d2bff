"""Bare arrays as EEG. They carry no rate, unit or orientation, so nothing is assumed silently."""

import zipfile
from pathlib import Path
from typing import Any

import mne
import numpy as np

from eegteach.study.datasets import Arrays
from eegteach.support import limits
from eegteach.support.errors import UserError, reading

TO_VOLTS = {"V": 1, "mV": 1e-3, "uV": 1e-6}
CLEARLY_LONGER = 4  # Times as many samples as channels.


def read_array(
    path: Path, rate_hz: float | None, settings: Arrays
) -> tuple[mne.io.BaseRaw, list[str]]:
    """The recording, and what was inferred about it."""
    if not rate_hz:
        raise UserError(f"{path} is a bare array, which has no sampling rate. Give its rate_hz.")
    notes: list[str] = []
    data = _oriented(path, _matrix(path, settings.variable), settings, notes)
    names = list(settings.channel_names or map(str, range(1, len(data) + 1)))
    if len(names) != len(data):
        raise UserError(
            f"{path} has {len(data)} channels, but {len(names)} are named. Correct channel_names."
        )
    volts = data * TO_VOLTS[settings.unit or _unit(path, data, notes)]
    return mne.io.RawArray(volts, mne.create_info(names, rate_hz, "eeg"), verbose="error"), notes


def _matrix(path: Path, variable: str | None) -> np.ndarray:
    with reading(path, "an array of numbers", "Save it again, with no objects in it."):
        found = {
            name: np.asarray(value)
            for name, value in _variables(path).items()
            if isinstance(value, np.ndarray)
        }
    matrices = {
        n: a for n, a in found.items() if a.dtype.kind in "fiu" and a.ndim == 2 and max(a.shape) > 1
    }
    if path.suffix.lower() != ".npy" and variable:
        matrices = {name: array for name, array in matrices.items() if name == variable}
    if len(matrices) != 1:
        held = ", ".join(f"{name} {array.shape}" for name, array in found.items()) or "nothing"
        raise UserError(
            f"{path} should hold one two-dimensional array of EEG, but holds {held}. "
            "If it is among them, name it as dataset.variable."
        )
    return next(iter(matrices.values())).astype(float)


def _variables(path: Path) -> dict[str, Any]:
    limits.require_within(path, limits.ARRAY_BYTES)
    if path.suffix.lower() == ".npy":
        return {"an array": np.load(path, mmap_mode="r", allow_pickle=False)}
    if path.suffix.lower() == ".mat":
        from pymatreader import read_mat

        return read_mat(path)
    with zipfile.ZipFile(path) as archive:
        limits.require_within(
            path, limits.ARRAY_BYTES, sum(m.file_size for m in archive.infolist())
        )
    with np.load(path, allow_pickle=False) as arrays:
        return dict(arrays)


def _oriented(path: Path, data: np.ndarray, settings: Arrays, notes: list[str]) -> np.ndarray:
    named = [size == len(settings.channel_names or ()) for size in data.shape]
    if settings.layout:
        channels_first = settings.layout == "channels_first"
    elif sum(named) == 1:
        channels_first = named[0]
    elif max(data.shape) >= CLEARLY_LONGER * min(data.shape):
        channels_first = data.shape[0] < data.shape[1]
        notes.append(
            "An array's shorter axis was taken as its channels. dataset.layout would settle it."
        )
    else:
        raise UserError(
            f"{path} is {data.shape[0]} × {data.shape[1]}, so either axis could be the channels. "
            "Set dataset.layout to channels_first or samples_first."
        )
    oriented = data if channels_first else data.T
    if len(oriented) > limits.CHANNELS:
        raise UserError(
            f"{path} would have {len(oriented):,} channels, over the limit of {limits.CHANNELS:,}. "
            "Check dataset.layout."
        )
    return oriented


def _unit(path: Path, data: np.ndarray, notes: list[str]) -> str:
    """EEG spreads over 1 to 500 µV, and only one unit can put an array in that range."""
    spreads = [np.std(row[np.isfinite(row)]) for row in data if np.isfinite(row).any()]
    spread = np.median([value for value in spreads if value > 0] or [0])
    for unit, to_volts in TO_VOLTS.items():
        if 1.5e-6 <= spread * to_volts <= 5e-4:
            notes.append(
                f"An array's values were taken to be in {unit}. dataset.unit would settle it."
            )
            return unit
    raise UserError(
        f"{path} has a spread of {spread:.2g}, which leaves its unit open. Set dataset.unit to V, mV or uV."
    )
