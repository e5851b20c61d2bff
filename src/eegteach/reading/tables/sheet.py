"""Reading a CSV, TSV or Excel table, with every cell as text."""

import csv
import io
import re
import unicodedata
import warnings
from collections.abc import Collection, Iterable, Iterator
from pathlib import Path
from typing import Any

from eegteach.support import limits
from eegteach.support.errors import UserError, reading, refuse
from eegteach.support.text import read_text

DELIMITERS = ",;\t|"
HEADER_SEARCH_ROWS = 20
Grid = list[list[str]]


def read_sheet(path: Path, required: Collection[str]) -> dict[int, dict[str, str]]:
    """Rows by their number in the file, as cells by column name. Nothing is read as a number."""
    if not path.is_file():
        raise UserError(f"{path} cannot be opened: there is no such file. Check the path.")
    limits.require_within(path, limits.TEXT_BYTES)
    for delimiter, cells_as_read in (
        _workbook(path) if path.suffix.lower() in (".xlsx", ".xlsm") else _text(path)
    ):
        grid = [[_tidy(cell) for cell in line] for line in cells_as_read]
        for index, cells in enumerate(grid[:HEADER_SEARCH_ROWS]):
            header = [column_name(cell) for cell in cells]
            if set(required) <= set(header):
                rows = _rows(path, header, dict(enumerate(grid[index + 1 :], start=index + 2)))
                if delimiter == ",":
                    refuse(_ambiguous_numbers(path, rows))
                return rows
    raise UserError(f"{path} needs a header row with the columns {', '.join(required)}.")


def _text(path: Path) -> Iterator[tuple[str, Grid]]:
    """The grid for each separator that the file might use."""
    text = read_text(path)
    for delimiter in DELIMITERS:
        with reading(path, "a table", "Save it as CSV or xlsx."):
            grid = _limited(
                path, csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
            )
        yield delimiter, grid


def _workbook(path: Path) -> list[tuple[str, Grid]]:
    """The grid of each sheet, with formulas as their last computed values."""
    import openpyxl

    with (
        reading(path, "a workbook", "Save it again as xlsx or CSV."),
        warnings.catch_warnings(action="ignore"),
    ):
        book = openpyxl.load_workbook(io.BytesIO(path.read_bytes()), read_only=True, data_only=True)
        return [
            ("", _limited(path, (list(map(_shown, row)) for row in sheet.iter_rows())))
            for sheet in book.worksheets
        ]


def _limited(path: Path, lines: Iterable[list[str]]) -> list[list[str]]:
    grid: list[list[str]] = []
    for line in lines:
        if len(grid) <= limits.TABLE_ROWS + HEADER_SEARCH_ROWS:
            grid.append(line)
        elif any(line):  # Spreadsheets often save a million empty rows.
            raise UserError(
                f"{path} has more than the limit of {limits.TABLE_ROWS:,} rows. Split the study."
            )
    return grid


def _shown(cell: Any) -> str:
    """A spreadsheet shows the number 7 as 007 if its format is 000."""
    value = cell.value
    if type(value) in (int, float) and value == int(value):
        return str(int(value)).zfill(
            len(cell.number_format) if set(cell.number_format) == {"0"} else 0
        )
    return "" if value is None else str(value)


def column_name(cell: str) -> str:
    return "_".join(cell.lower().replace("-", " ").split())


def _tidy(cell: str) -> str:
    return unicodedata.normalize("NFC", cell).replace("\u200b", "").strip()


def _rows(path: Path, header: list[str], body: dict[int, list[str]]) -> dict[int, dict[str, str]]:
    if twice := [name for name in header if name and header.count(name) > 1]:
        raise UserError(f"{path} has two columns named '{twice[0]}'. Remove or rename one.")
    rows = {}
    for number, cells in body.items():
        if any(cells[len(header) :]):
            raise UserError(
                f"{path}, row {number}: there are more cells than columns. "
                "Put quotes around a cell that holds the separator."
            )
        if any(cells):
            padded = cells + [""] * len(header)
            rows[number] = {name: cell for name, cell in zip(header, padded, strict=False) if name}
    return rows


def _ambiguous_numbers(path: Path, rows: dict[int, dict[str, str]]) -> Iterator[str]:
    """In a comma-separated file, the comma in 1,500 may mark either thousands or decimals."""
    for number, cells in rows.items():
        for name, cell in cells.items():
            if name.endswith(("_s", "_hz")) and re.fullmatch(r"[1-9]\d{0,2},\d{3}", cell):
                yield f"{path}, row {number}: {name} '{cell}' could mean two numbers. Write it with no comma."
