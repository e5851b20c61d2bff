"""A table with a row for each sample, as OpenBCI, Muse, Emotiv and pandas write it."""

import csv
import re
from io import StringIO
from pathlib import Path

import mne
import numpy as np
import pandas as pd

from eegteach.reading.eeg.channels import TRIGGERS, named_as_eeg
from eegteach.reading.eeg.clock import Clock, from_stamps, usual_step
from eegteach.reading.eeg.eeg_file import EegFile
from eegteach.reading.eeg.events import Event
from eegteach.reading.eeg.formats import Request
from eegteach.reading.eeg.formats.arrays import channel_names, oriented, volts_of
from eegteach.support import limits
from eegteach.support.errors import UserError
from eegteach.support.text import read_text

SEPARATORS = ("\t", ";", ",", " ")
STATED_RATE = re.compile(
    r"(?:sampl\w*[ _]?(?:rate|freq\w*)|srate|\bfs)\W*(?:eeg_)?(\d+(?:\.\d+)?)", re.I
)
TIME = re.compile(r"^(lsl_)?time(s|_?stamps?)?(\W*\(?_?m?s(ec\w*)?\)?)?$|^t$|^seconds$", re.I)
NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)(e[-+]?\d+)?|nan", re.I)
MOST_HEAD_LINES = 50
RATE_TOLERANCE = 0.05


def read(path: Path, request: Request) -> EegFile:
    preamble, table, has_header = _table(path)
    notes: list[str] = []
    stated = STATED_RATE.search(preamble)
    rate_hz = float(stated[1]) if stated else request.rate_hz
    numbers = table.select_dtypes("number").dropna(axis=1, how="all")
    if not has_header:
        numbers = pd.DataFrame(oriented(path, numbers.to_numpy(float), request.arrays, notes).T)
        numbers.columns = channel_names(path, numbers.shape[1], request.arrays)
    eeg = named_as_eeg(list(numbers))
    if garbled := [
        n for n in named_as_eeg(list(table)) if has_header and _partly_numbers(table[n])
    ]:
        raise UserError(f"{path}: column '{garbled[0]}' has both numbers and text. Correct it.")
    if not eeg:
        raise UserError(f"{path} has no column of EEG. Check that it is the right file.")
    sampled = numbers[eeg].notna().any(axis=1)  # Some programs give each marker a row of its own.
    stamps = _stamps(table[sampled], rate_hz) if has_header else None
    if stamps is None:  # Without time stamps, an empty row counts as a missing sample.
        sampled[:] = True
    clock, rate_hz = _timing(path, stamps, rate_hz)
    data = numbers[sampled].to_numpy(float).T
    unit = "uV" if "OpenBCI" in preamble else request.arrays.unit
    volts = volts_of(path, numbers[eeg].to_numpy(float).T, rate_hz, unit, notes)
    raw = mne.io.RawArray(data, mne.create_info(list(numbers), rate_hz, "eeg"))
    times_s = pd.Series((sampled.cumsum() - sampled) / rate_hz).map(Clock(clock.cuts).true_s)
    markers = _text_markers(table, times_s) if has_header else []
    return EegFile(
        raw, str(path), notes, clock, gains=dict.fromkeys(numbers, volts), annotations=markers
    )


def _table(path: Path) -> tuple[str, pd.DataFrame, bool]:
    """The text above the table, the table, and whether its columns are named."""
    text = read_text(path, limits.ARRAY_BYTES)
    head = text.split("\n", MOST_HEAD_LINES)[:MOST_HEAD_LINES]
    first = next((n for n, line in enumerate(head) if _separator(line)), None)
    if first is None:
        raise UserError(f"{path} has no rows of numbers. Check that it is the right file.")
    separator = _separator(head[first])
    count = len(_cells(head[first], separator))
    above = _cells(head[first - 1].lstrip("#% "), separator) if first else []
    if not first and _numbers_its_columns(_cells(head[0], separator)):
        above, first = [cell or "index" for cell in _cells(head[0], separator)], 1
    has_header = len(above) >= count and not STATED_RATE.search(head[first - 1])
    names = _distinct(above) if has_header else None
    table = pd.read_csv(
        StringIO(text),
        sep=r"\s+" if separator == " " else separator,
        decimal="," if separator != "," and re.search(r"\d,\d", " ".join(head[first:])) else ".",
        skiprows=first,
        header=None,
        names=names,
        index_col=False,
        skipinitialspace=True,
        low_memory=False,
    )
    return "\n".join(head[:first]), table.rename(columns=str), has_header


def _separator(line: str) -> str:
    """The separator that splits this line mostly into numbers, if there is one."""
    for separator in SEPARATORS:
        cells = [cell for cell in _cells(line, separator) if cell]
        numbers = sum(bool(NUMBER.fullmatch(cell)) for cell in cells)
        if separator in line and not line.startswith(("#", "%")) and 2 * numbers > len(cells):
            return separator
    return ""


def _cells(line: str, separator: str) -> list[str]:
    cells = line.split() if separator == " " else next(csv.reader([line], delimiter=separator), [])
    return [cell.strip() for cell in cells]


def _numbers_its_columns(cells: list[str]) -> bool:
    """Whether this row just numbers the columns, as pandas does when they have no names."""
    filled = cells[1:] if cells[0] == "" else cells
    return any(filled == [str(n + first) for n in range(len(filled))] for first in (0, 1))


def _distinct(names: list[str]) -> list[str]:
    names = [name or "Unnamed" for name in names]
    return [f"{name} {n}" if name in names[:n] else name for n, name in enumerate(names)]


def _partly_numbers(column: pd.Series) -> bool:
    is_text = not pd.api.types.is_numeric_dtype(column)
    return is_text and pd.to_numeric(column, errors="coerce").notna().mean() > 0.5


def _stamps(table: pd.DataFrame, rate_hz: float | None) -> np.ndarray | None:
    """The time stamps, in seconds. A column that merely numbers the samples is ignored."""
    for name in filter(TIME.match, table):
        column = table[name]
        if not pd.api.types.is_numeric_dtype(column):
            moments = pd.to_datetime(column, errors="coerce", format="ISO8601")
            column = (moments - moments.iloc[0]).dt.total_seconds()
        values = column.to_numpy(float) - column.iloc[0]
        if len(values) < 2 or not np.isfinite(values).all() or values[-1] <= 0:
            continue
        in_ms = "ms" in name.lower() or column.iloc[0] > 1e11
        if (np.diff(values) == 1).all() and not in_ms:
            continue
        return values / 1000 if in_ms or usual_step(values) > 0.25 else values
    return None


def _timing(path: Path, stamps: np.ndarray | None, rate_hz: float | None) -> tuple[Clock, float]:
    if stamps is None or not usual_step(stamps) > 0:
        if not rate_hz:
            raise UserError(f"{path} states no sampling rate. Give its rate_hz.")
        return Clock(), rate_hz
    found_hz = 1 / usual_step(stamps)
    if rate_hz and abs(found_hz / rate_hz - 1) > RATE_TOLERANCE:
        raise UserError(
            f"{path} has time stamps at {found_hz:.4g} Hz, not {rate_hz:g}. Correct or remove its rate_hz."
        )
    nearest = round(found_hz) if abs(found_hz / max(round(found_hz), 1) - 1) < 0.002 else found_hz
    return from_stamps(stamps, rate_hz or nearest)


def _text_markers(table: pd.DataFrame, times_s: pd.Series) -> list[Event]:
    words = table.select_dtypes(exclude="number")
    return [
        Event(float(times_s[row]), str(text))
        for name in filter(TRIGGERS.search, words)
        for row, text in words[name][words[name] != words[name].shift()].dropna().items()
    ]
