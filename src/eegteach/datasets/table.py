"""A user's own recordings, listed in a table."""

from collections.abc import Iterator

from eegteach.reading.eeg_files import open_eeg
from eegteach.reading.listed import Listing
from eegteach.reading.recordings import Catalogue, Recording
from eegteach.reading.rows import REQUIRED, parse_row
from eegteach.reading.sheet import read_sheet
from eegteach.study.datasets import Table


def listing(settings: Table) -> Listing:
    rows, problems = [], []
    for number, cells in read_sheet(settings.path, REQUIRED).items():
        where = f"{settings.path}, row {number}"
        try:
            rows.append(parse_row(where, cells, settings.path.parent))
        except ValueError as error:
            problems.append(f"{where}: {error}")
    return Listing(settings, rows, problems, lambda row: open_eeg(row.eeg, row.rate_hz, settings))


def catalogue(settings: Table) -> Catalogue:
    return listing(settings).catalogue()


def recordings(settings: Table, rate_hz: float) -> Iterator[Recording]:
    return listing(settings).recordings()
