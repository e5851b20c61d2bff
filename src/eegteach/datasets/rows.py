"""The rows of a recordings table, checked without opening any EEG."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from eegteach.datasets.base import Hearing
from eegteach.datasets.sheet import read_sheet
from eegteach.errors import UserError, refuse
from eegteach.text import as_path

REQUIRED = ("subject", "song", "eeg")
OPTIONAL = ("repeat", "onset_s", "duration_s", "audio")


@dataclass(frozen=True)
class Row:
    where: str
    hearing: Hearing
    eeg: Path
    onset_s: float
    duration_s: float | None
    audio: Path | None
    labels: dict[str, str]


def read_rows(path: Path) -> list[Row]:
    rows, problems = [], []
    for number, cells in read_sheet(path, REQUIRED).items():
        where = f"{path}, row {number}"
        try:
            rows.append(_row(where, cells, path.parent))
        except ValueError as error:
            problems.append(f"{where}: {error}")
    refuse([*problems, *_conflicts(rows)])
    if not rows:
        raise UserError(f"{path} has no rows. Add one for each recording.")
    return sorted(rows, key=lambda row: row.hearing)


def _row(where: str, cells: dict[str, str], folder: Path) -> Row:
    if empty := [name for name in REQUIRED if not cells[name]]:
        raise ValueError(f"'{empty[0]}' is empty. Fill it in, or remove the row.")
    repeat = _number(cells, "repeat")
    if repeat is not None and not repeat.is_integer():
        raise ValueError(f"'repeat' should be a whole number, not '{cells['repeat']}'.")
    eeg = as_path(cells["eeg"], folder)
    if not eeg.exists():
        raise ValueError(f"{eeg} does not exist. Paths are relative to the table.")
    return Row(
        where=where,
        hearing=Hearing(cells["subject"], cells["song"], 1 if repeat is None else int(repeat)),
        eeg=eeg,
        onset_s=_number(cells, "onset_s") or 0.0,
        duration_s=_number(cells, "duration_s"),
        audio=as_path(cells["audio"], folder) if cells.get("audio") else None,
        labels={name: cell for name, cell in cells.items() if name not in REQUIRED + OPTIONAL},
    )


def _number(cells: dict[str, str], name: str) -> float | None:
    if not cells.get(name):
        return None
    try:
        value = float(cells[name].replace(",", "."))
    except ValueError:
        value = math.nan
    if not 0 <= value < math.inf:
        raise ValueError(f"'{name}' should be a number, 0 or more, not '{cells[name]}'.")
    return value


def _conflicts(rows: list[Row]) -> Iterator[str]:
    hearings: dict[Hearing, Row] = {}
    audio: dict[str, Path] = {}
    for row in rows:
        subject, song, repeat = row.hearing
        if (first := hearings.setdefault(row.hearing, row)) is not row:
            yield (
                f"{row.where}: subject '{subject}', song '{song}', repeat {repeat} is also in "
                f"{first.where}. Remove one, or number the hearings in a 'repeat' column."
            )
        if row.audio and audio.setdefault(song, row.audio).resolve() != row.audio.resolve():
            yield f"{row.where}: song '{song}' already has the audio {audio[song]}. Keep one file."
