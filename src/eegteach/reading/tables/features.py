"""The user's own features of each song: an array, or a table of times and values."""

import re
import unicodedata
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from eegteach.reading.eeg.channels import listed
from eegteach.reading.matlab import read_matlab
from eegteach.reading.recordings import Feature
from eegteach.reading.tables.rows import as_number
from eegteach.reading.tables.sheet import column_name, read_sheet
from eegteach.study.teachers import Provided
from eegteach.support import limits
from eegteach.support.errors import UserError, reading, refuse, suggestion

ARRAYS, TABLES = (".npy", ".mat"), (".csv", ".tsv", ".txt", ".xlsx")
TIME = "time_s"
TABLE_RATE_HZ = 100
DENSE_S = 0.05  # Rows at even steps no longer than this are samples of a curve, not events.
# How far a file's length may differ from its song's: a fraction, plus seconds.
SLACK, SLACK_S = 0.1, 1


def files_of(folder: Path, songs: Sequence[str]) -> dict[str, Path]:
    """Find the file that is named after each song, ignoring case and leading zeros."""
    if not folder.is_dir():
        raise UserError(
            f"{folder} is not a folder. Give the folder that holds a file for each song."
        )
    files = [path for path in sorted(folder.iterdir()) if path.suffix.lower() in ARRAYS + TABLES]

    def named(song: str) -> list[Path]:
        exactly = [file for file in files if file.stem == song]
        return exactly or [file for file in files if _plain(file.stem) == _plain(song)]

    found = {song: named(song) for song in songs}
    refuse(
        f"{folder} has both {own[0].name} and {own[1].name}. Keep one."
        if own
        else f"{folder} has no file for song '{song}'. Add one, such as {song}.csv or {song}.npy."
        for song, own in found.items()
        if len(own) != 1
    )
    songs_of = {own[0]: song for song, own in found.items()}
    refuse(
        f"{own[0]} fits both '{song}' and '{songs_of[own[0]]}'. Give each a file of exactly its name."
        for song, own in found.items()
        if songs_of[own[0]] != song
    )
    return {song: own[0] for song, own in found.items()}


def _plain(name: str) -> str:
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFC", name).casefold()).lstrip("0")


def read_feature(
    path: Path, settings: Provided, heard_s: float, whole_s: Sequence[float]
) -> Feature:
    """Read a feature, which must cover the `heard_s` seconds that were played.

    `whole_s` lists the lengths that the whole song may have, if they are known.
    """
    if path.suffix.lower() in TABLES:
        return _table(path, settings, heard_s, max(whole_s, default=np.inf))
    if not settings.rate_hz:
        raise UserError(f"{path} is an array, so give its teacher a 'rate_hz'.")
    values = _array(path)
    length_s = len(values) / settings.rate_hz
    if length_s < _least(heard_s) or _least(length_s) > max(whole_s, default=np.inf):
        song_s = heard_s if length_s < heard_s else max(whole_s)
        raise UserError(
            f"{path} has {len(values):,} values, which is {length_s:g} s at {settings.rate_hz:g} Hz, "
            f"but its song lasts {song_s:g} s. Check the teacher's rate_hz, or cut it to what was played."
        )
    return Feature(values, settings.rate_hz)


def _least(seconds: float) -> float:
    return (1 - SLACK) * seconds - SLACK_S


def _array(path: Path) -> np.ndarray:
    limits.require_within(path, limits.ARRAY_BYTES)
    with reading(
        path, "one array of numbers", "Save a single array, with a row for each time point."
    ):
        if path.suffix.lower() == ".npy":
            values = np.load(path, allow_pickle=False)
        else:
            (values,) = (v for v in read_matlab(path).values() if np.size(v) > 1)
        values = np.asarray(values).astype(np.float32, casting="same_kind")
        if values.ndim not in (1, 2) or not values.size:
            raise ValueError(f"its shape is {values.shape}")
    values = values.reshape(-1, 1) if values.size == max(values.shape) else values
    if len(wrong := np.flatnonzero(~np.isfinite(values).all(axis=1))):
        raise UserError(
            f"{path}: row {wrong[0] + 1} is not finite. Replace NaN and infinite values, for example with 0."
        )
    return values


def _table(path: Path, settings: Provided, heard_s: float, whole_s: float) -> Feature:
    rows = read_sheet(path, [TIME])
    if not rows:
        raise UserError(f"{path} has no rows. Add some.")
    present = [name for name in next(iter(rows.values())) if name and name != TIME]
    columns = [column_name(name) for name in settings.columns or present]
    refuse(
        f"{path} has no column '{c}'. {suggestion(c, present)}" for c in columns if c not in present
    )
    cells = np.array([[as_number(row[name]) for name in (TIME, *columns)] for row in rows.values()])
    if len(wrong := np.argwhere(~np.isfinite(cells))):
        row, column = wrong[0]
        name, number = (TIME, *columns)[column], list(rows)[row]
        raise UserError(
            f"{path}, row {number}: '{name}' should be a finite number, not '{rows[number][name]}'. "
            f"Correct it, or choose among {listed(present)} with the teacher's 'columns'."
        )
    cells = cells[np.argsort(cells[:, 0], kind="stable")]
    times, values = cells[:, 0], cells[:, 1:] if columns else np.ones((len(cells), 1))
    steps = np.diff(times)
    is_curve = len(steps) > 1 and steps.max() <= DENSE_S and steps.max() < 1.5 * steps.min()
    too_short = times[-1] < (_least(heard_s) if is_curve else heard_s / 4)
    if times[0] < 0 or too_short or _least(times[-1]) > min(whole_s, limits.SONG_S):
        raise UserError(
            f"{path}: its times run from {times[0]:g} to {times[-1]:g}, but {heard_s:g} s of its song "
            "were heard. Give them in seconds from the song's start, up to its end."
        )
    rate_hz = settings.rate_hz or TABLE_RATE_HZ
    frames = np.zeros((round(max(heard_s, times[-1]) * rate_hz) + 1, values.shape[1]), np.float32)
    if is_curve:
        frames.T[:] = [
            np.interp(np.arange(len(frames)) / rate_hz, times, curve) for curve in values.T
        ]
    else:
        np.add.at(frames, np.rint(times * rate_hz).astype(int), values)
    return Feature(frames, rate_hz)
