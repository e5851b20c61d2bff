"""A table of text cells, however it was saved."""

import csv
import io
import unicodedata
from collections.abc import Collection
from pathlib import Path

from eegteach.errors import UserError, reading
from eegteach.text import read_text

DELIMITERS = ",;\t|"
HEADER_SEARCH_ROWS = 20


def read_sheet(path: Path, required: Collection[str]) -> dict[int, dict[str, str]]:
    """Rows by their number in the file, as cells by column name. Nothing is read as a number."""
    text = read_text(path)
    for delimiter in DELIMITERS:
        with reading(path, "a table", "Save it as CSV."):
            lines = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
            grid = [[_tidy(cell) for cell in line] for line in lines]
        for index, cells in enumerate(grid[:HEADER_SEARCH_ROWS]):
            header = [column_name(cell) for cell in cells]
            if set(required) <= set(header):
                return _rows(path, header, dict(enumerate(grid[index + 1 :], start=index + 2)))
    raise UserError(f"{path} needs a header row with the columns {', '.join(required)}.")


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
