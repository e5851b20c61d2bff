"""The rows of a recordings table, checked without opening any EEG."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from eegteach.reading.recordings import Hearing
from eegteach.support.text import as_path

REQUIRED = ("subject", "song", "eeg")
OPTIONAL = ("repeat", "onset_s", "duration_s", "audio", "rate_hz", "tempo_bpm")


@dataclass(frozen=True)
class Row:
    where: str
    hearing: Hearing
    eeg: Path
    onset_s: float
    duration_s: float | None
    rate_hz: float | None
    audio: Path | None
    tempo_bpm: float | None
    labels: dict[str, str]
    session: str = ""
    run: str = ""


def parse_row(where: str, cells: dict[str, str], folder: Path) -> Row:
    if empty := [name for name in REQUIRED if not cells[name]]:
        raise ValueError(f"'{empty[0]}' is empty. Fill it in, or remove the row.")
    repeat = number_in(cells, "repeat")
    if repeat is not None and not repeat.is_integer():
        raise ValueError(f"'repeat' should be a whole number, not '{cells['repeat']}'.")
    eeg = as_path(cells["eeg"], folder)
    if number_in(cells, "duration_s") == 0:
        raise ValueError("'duration_s' is 0. Leave it empty to use the rest of the file.")
    if not eeg.exists():
        raise ValueError(f"{eeg} does not exist. Paths are relative to the table.")
    return Row(
        where=where,
        hearing=Hearing(cells["subject"], cells["song"], 1 if repeat is None else int(repeat)),
        eeg=eeg,
        onset_s=number_in(cells, "onset_s") or 0.0,
        duration_s=number_in(cells, "duration_s"),
        rate_hz=number_in(cells, "rate_hz"),
        audio=as_path(cells["audio"], folder) if cells.get("audio") else None,
        tempo_bpm=number_in(cells, "tempo_bpm"),
        labels={name: cell for name, cell in cells.items() if name not in REQUIRED + OPTIONAL},
        session=cells.get("session", ""),
        run=cells.get("run", ""),
    )


def number_in(cells: dict[str, str], name: str, signed: bool = False) -> float | None:
    if not cells.get(name):
        return None
    try:
        value = float(cells[name].replace(",", "."))
    except ValueError:
        value = math.nan
    if not math.isfinite(value) or (value < 0 and not signed):
        raise ValueError(
            f"'{name}' should be a number{'' if signed else ', 0 or more'}, not '{cells[name]}'."
        )
    return value


def conflicts(rows: list[Row]) -> Iterator[str]:
    hearings: dict[Hearing, Row] = {}
    spans: dict[tuple[Path, float], Row] = {}
    audio: dict[str, Path] = {}
    for row in rows:
        subject, song, repeat = row.hearing
        if (first := hearings.setdefault(row.hearing, row)) is not row:
            yield (
                f"{row.where}: subject '{subject}', song '{song}', repeat {repeat} is also in "
                f"{first.where}. Remove one, or number the hearings in a 'repeat' column."
            )
        elif (first := spans.setdefault((row.eeg.resolve(), row.onset_s), row)) is not row:
            yield (
                f"{row.where}: the same EEG, {row.eeg} from {row.onset_s:g} s, is also in "
                f"{first.where}. Remove one, or give each its onset_s."
            )
        if row.audio and audio.setdefault(song, row.audio).resolve() != row.audio.resolve():
            yield f"{row.where}: song '{song}' already has the audio {audio[song]}. Keep one file."
