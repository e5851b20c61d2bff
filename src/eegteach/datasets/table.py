"""A user's own recordings, listed in a table."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import groupby
from typing import TYPE_CHECKING

from eegteach.datasets.base import Catalogue, Recording
from eegteach.datasets.eeg_files import FIX, files_of, open_raw
from eegteach.datasets.rows import Row, read_rows
from eegteach.errors import UserError, reading
from eegteach.study.datasets import Table

if TYPE_CHECKING:
    import mne

MARGIN_S = 5  # Read on either side of a song, for filters to settle and for the delay.


def catalogue(settings: Table) -> Catalogue:
    rows = read_rows(settings.path)
    audio = {row.hearing.song: row.audio for row in rows if row.audio}
    unheard = sorted({row.hearing.song for row in rows} - set(audio))
    return Catalogue(
        hearings=[row.hearing for row in rows],
        identity=[(r.hearing, files_of(r.eeg), r.onset_s, r.duration_s, r.labels) for r in rows],
        audio={song: file for song, file in audio.items() if file.is_file()},
        audio_problems=[
            *(f"{settings.path}: song '{song}' has nothing under 'audio'." for song in unheard),
            *(f"{settings.path}: {f} does not exist." for f in audio.values() if not f.is_file()),
        ],
        labels=tuple(rows[0].labels),
        duration_s=sum(row.duration_s or 300 for row in rows) / len(rows),
    )


def recordings(settings: Table, rate_hz: float) -> Iterator[Recording]:
    rows = read_rows(settings.path)
    channels = open_raw(rows[0].eeg).ch_names
    for path, in_file in groupby(sorted(rows, key=lambda row: row.eeg), key=lambda row: row.eeg):
        raw = open_raw(path)
        if missing := [name for name in channels if name not in raw.ch_names]:
            raise UserError(
                f"{path} lacks the channels {', '.join(missing)}, which {rows[0].eeg} has. "
                "Give all files the same channels."
            )
        yield from (_recording(row, raw, channels) for row in in_file)


def _recording(row: Row, raw: mne.io.BaseRaw, channels: list[str]) -> Recording:
    rate, samples = raw.info["sfreq"], raw.n_times
    onset = round(row.onset_s * rate)
    left_s = (samples - onset) / rate
    if left_s <= 0:
        raise UserError(
            f"{row.where}: onset_s is {row.onset_s:g}, but {row.eeg} ends at {samples / rate:g} s. "
            "Give the onset in seconds from the file's start."
        )
    duration_s = left_s if row.duration_s is None else min(row.duration_s, left_s)
    lead_s = min(MARGIN_S, int(onset / rate))  # Whole seconds, so the onset stays on a sample.
    stop = min(samples, onset + round((duration_s + MARGIN_S) * rate))
    with reading(row.eeg, "EEG", FIX):
        eeg = raw.get_data(channels, onset - round(lead_s * rate), stop, verbose="error") * 1e6
    source = f"{row.eeg} ({row.where})"
    return Recording(row.hearing, eeg, channels, rate, duration_s, source, lead_s, row.labels)
