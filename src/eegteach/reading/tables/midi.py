"""A table's `midi` column, which names each song's MIDI file."""

from pathlib import Path

from eegteach.reading.notes import SUFFIXES
from eegteach.reading.tables.rows import Row
from eegteach.support.text import as_path

MIDI = "midi"


def midi_files(rows: list[Row], table: Path) -> tuple[dict[str, Path], list[str]]:
    """Each song's file, and what is wrong with them. A column that names no such file is a label."""
    named = [(row, cell) for row in rows if (cell := row.labels.get(MIDI))]
    if not any(cell.lower().endswith(SUFFIXES) for _, cell in named):
        return {}, []
    files: dict[str, Path] = {}
    problems = []
    for row, cell in named:
        song, file = row.hearing.song, as_path(cell, table.parent)
        if not file.is_file():
            problems.append(f"{table}: {file} does not exist. Paths are relative to the table.")
        if files.setdefault(song, file).resolve() != file.resolve():
            problems.append(
                f"{row.where}: song '{song}' already has the MIDI file {files[song]}. Keep one file."
            )
    problems += [
        f"{table}: song '{song}' has no MIDI file. Name one in the '{MIDI}' column."
        for song in sorted({row.hearing.song for row in rows} - set(files))
    ]
    return files, problems
