"""A BIDS-EEG folder. Each event that names a song is a recording."""

import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from eegteach.reading.eeg_files import FIX, EegFile
from eegteach.reading.listed import Listing
from eegteach.reading.order import natural
from eegteach.reading.recordings import Catalogue, Hearing, Recording
from eegteach.reading.rows import Row, number_in
from eegteach.reading.sheet import column_name, read_sheet
from eegteach.study.datasets import Bids
from eegteach.support.errors import UserError, reading
from eegteach.support.text import as_path

FORMATS = (".edf", ".bdf", ".vhdr", ".set")
NOT_LABELS = ("onset", "duration", "sample", "stim_file", "tempo_bpm")


def listing(settings: Bids) -> Listing:
    rows, problems, heard = [], [], Counter[tuple[str, str]]()
    for file in _eeg_files(settings):
        subject = file.name.partition("_")[0].removeprefix("sub-")
        try:
            for where, song, cells in _events(_sidecar(file, "events.tsv"), settings):
                heard[subject, song] += 1
                rows.append(
                    _row(where, Hearing(subject, song, heard[subject, song]), file, cells, settings)
                )
        except UserError as error:
            problems.append(str(error))
    return Listing(settings, rows, problems, _open, _sidecars)


def catalogue(settings: Bids) -> Catalogue:
    return listing(settings).catalogue()


def recordings(settings: Bids, rate_hz: float) -> Iterator[Recording]:
    return listing(settings).recordings()


def _eeg_files(settings: Bids) -> list[Path]:
    """In the order of sessions and runs, by which repeats are numbered."""
    found = [
        p
        for folder in ("sub-*/eeg", "sub-*/ses-*/eeg")
        for p in settings.path.glob(f"{folder}/sub-*_eeg.*")
    ]
    task = f"_task-{settings.task}_" if settings.task else ""
    files = [path for path in found if path.suffix.lower() in FORMATS and task in path.name]
    if not files:
        raise UserError(
            f"{settings.path} has no sub-*/eeg/*{task}*_eeg file. Check dataset.path and dataset.task."
        )
    return sorted(files, key=lambda path: natural(path.name))


def _entities(file: Path) -> dict[str, str]:
    return dict(re.findall(r"([a-z]+)-([^_]+)_", file.name))


def _events(table: Path, settings: Bids) -> Iterator[tuple[str, str, dict[str, str]]]:
    column = column_name(settings.song_column)
    for number, given in read_sheet(table, ("onset", "duration", column)).items():
        cells = {name: "" if cell == "n/a" else cell for name, cell in given.items()}
        song = cells.pop(column)
        played = given.get("stim_file") not in ("", "n/a")
        if song in settings.songs if settings.songs else song and played:
            yield f"{table}, row {number}", song, cells | {"stim_file": given.get("stim_file", "")}


def _row(where: str, hearing: Hearing, file: Path, cells: dict[str, str], settings: Bids) -> Row:
    try:
        onset_s, duration_s, tempo = (
            number_in(cells, name) for name in ("onset", "duration", "tempo_bpm")
        )
    except ValueError as error:
        raise UserError(f"{where}: {error}") from None
    if onset_s is None or not (duration_s or settings.duration_s):
        raise UserError(
            f"{where}: event '{hearing.song}' has no onset or no duration. Set dataset.duration_s, "
            "or list the real songs in dataset.songs."
        )
    stimulus = cells["stim_file"]
    return Row(
        where=where,
        hearing=hearing,
        eeg=file,
        onset_s=onset_s,
        duration_s=duration_s or settings.duration_s,
        rate_hz=None,
        audio=None if stimulus in ("", "n/a") else as_path(stimulus, settings.path / "stimuli"),
        tempo_bpm=tempo,
        labels={name: cell for name, cell in cells.items() if name not in NOT_LABELS},
        session=_entities(file).get("ses", ""),
        run=_entities(file).get("run", ""),
    )


def _open(row: Row) -> EegFile:
    import mne_bids

    with reading(row.eeg, "BIDS EEG", FIX):
        raw = mne_bids.read_raw_bids(mne_bids.get_bids_path_from_fname(row.eeg), verbose="error")
    return EegFile(raw, str(row.eeg))


def _sidecar(file: Path, name: str) -> Path:
    return file.with_name(f"{file.stem.removesuffix('eeg')}{name}")


def _sidecars(file: Path) -> list[Path]:
    """Those that give the channels' types, status and positions."""
    return sorted([*file.parent.glob("*_channels.tsv"), *file.parent.glob("*_electrodes.tsv")])
