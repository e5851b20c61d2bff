"""What `table` and `bids` share: recordings that are listed as spans of the user's own files."""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path
from typing import Any, NamedTuple

from eegteach.reading.eeg_files import EegFile, channel_key, files_of
from eegteach.reading.order import moments
from eegteach.reading.positions import positions_in, standard_positions
from eegteach.reading.recordings import Catalogue, Recording
from eegteach.reading.rows import Row, conflicts
from eegteach.study.datasets import Listed
from eegteach.support import limits
from eegteach.support.errors import UserError, refuse

MOST_NAMED = 12


class Header(NamedTuple):
    channels: list[str]
    eeg: list[str]
    rate_hz: float
    length_s: float


@dataclass
class Listing:
    settings: Listed
    rows: list[Row]
    problems: list[str]  # With the rows themselves.
    open: Callable[[Row], EegFile]
    sidecars: Callable[[Path], list[Path]] = lambda path: []

    def __post_init__(self) -> None:
        self.problems += conflicts(self.rows)
        self.rows.sort(key=lambda row: row.hearing)
        if not self.rows and not self.problems:
            self.problems.append(f"{self.settings.path} lists no recordings. Add some.")

    def catalogue(self) -> Catalogue:
        refuse(self.problems)
        rows, path = self.rows, self.settings.path
        audio = {row.hearing.song: row.audio for row in rows if row.audio}
        unheard = sorted({row.hearing.song for row in rows} - set(audio))
        for file in filter(Path.is_file, audio.values()):
            limits.require_within(file, limits.AUDIO_BYTES)
        tempi = {row.hearing.song: row.tempo_bpm or 0 for row in rows}
        return Catalogue(
            hearings=[row.hearing for row in rows],
            identity=[self._reading(), list(map(self._identity, rows))],
            audio={song: file for song, file in audio.items() if file.is_file()},
            audio_problems=[
                *(f"{path}: song '{song}' has no audio file." for song in unheard),
                *(
                    f"{path}: {file} does not exist."
                    for file in audio.values()
                    if not file.is_file()
                ),
            ],
            labels=tuple(
                name for name in rows[0].labels if all(name in row.labels for row in rows)
            ),
            tempo_bpm=tempi if all(row.tempo_bpm for row in rows) else {},
            channels=len(self.settings.channels or ()) or Catalogue.channels,
            duration_s=sum(row.duration_s or Catalogue.duration_s for row in rows) / len(rows),
            moments=moments(rows),
        )

    def _reading(self) -> dict[str, Any]:
        return self.settings.model_dump(exclude={"path", "audio_offset_s"}, exclude_defaults=True)

    def _identity(self, row: Row) -> list[Any]:
        files = [*files_of(row.eeg), *self.sidecars(row.eeg)]
        return [
            row.hearing,
            files,
            row.onset_s,
            row.duration_s,
            row.rate_hz,
            row.tempo_bpm,
            row.labels,
        ]

    def by_file(self) -> list[list[Row]]:
        def file_of(row: Row) -> tuple[Path, float]:
            return row.eeg, row.rate_hz or 0

        return [list(rows) for _, rows in groupby(sorted(self.rows, key=file_of), file_of)]

    def recordings(self) -> Iterator[Recording]:
        survey = Survey(self)
        refuse(survey.problems)
        for rows in self.by_file():
            file = self.open(rows[0])
            yield from (survey.recording(row, file) for row in rows)


class Survey:
    """All the files' headers, and the channels that they have in common."""

    def __init__(self, listing: Listing) -> None:
        self.settings, self.problems = listing.settings, list(listing.problems)
        self.headers: dict[Path, Header] = {}
        for rows in listing.by_file():
            try:
                file = listing.open(rows[0])
            except UserError as error:
                self.problems.append(f"{rows[0].where}: {error}")
                continue
            self.headers[rows[0].eeg] = Header(
                file.raw.ch_names, file.eeg, file.rate_hz, file.length_s
            )
            self.problems += [p for row in rows for p in self._problems(row, file)]
        # In the order of the first listener's file, however the files are named.
        files = dict.fromkeys(row.eeg for row in listing.rows if row.eeg in self.headers)
        others = self.settings.other_channels or ()
        eeg = self.settings.channels or self._common(
            [(path, self.headers[path].eeg) for path in files]
        )
        self.channels = [
            *(n for n in eeg if channel_key(n) not in map(channel_key, others)),
            *others,
        ]

    def _problems(self, row: Row, file: EegFile) -> Iterator[str]:
        named = [*(self.settings.channels or ()), *(self.settings.other_channels or ())]
        if lacking := file.lacking(named):
            yield f"{row.where}: {row.eeg} lacks {listed(lacking)}. Name only channels that every file has."
        if row.onset_s >= file.length_s:
            yield (
                f"{row.where}: onset_s is {row.onset_s:g}, but {row.eeg} ends at {file.length_s:g} s. "
                "Give the onset in seconds from the file's start."
            )

    def _common(self, files: list[tuple[Path, list[str]]]) -> list[str]:
        """A few channels may go, but not most of them for the sake of one odd file."""
        counts = Counter(channel_key(name) for _, names in files for name in names)
        usual = {key for key, count in counts.items() if 2 * count >= len(files)}
        for path, names in files:
            if 2 * len(usual & set(map(channel_key, names))) <= len(usual):
                self.problems.append(
                    f"{path} has too few of the EEG channels of the other files: it has {listed(names)}. "
                    "Rename its channels, or choose some with dataset.channels."
                )
        common = [
            name
            for _, names in files[:1]
            for name in names
            if counts[channel_key(name)] == len(files)
        ]
        if files and not common and not self.problems:
            self.problems.append(
                f"{self.settings.path}: no EEG channel is in every file. Match their names."
            )
        return common

    def recording(self, row: Row, file: EegFile) -> Recording:
        left_s = file.length_s - row.onset_s
        duration_s = left_s if row.duration_s is None else min(row.duration_s, left_s)
        eeg, lead_s, notes = file.span(self.channels, row.onset_s, duration_s)
        kept = set(map(channel_key, self.channels))
        dropped = [name for name in file.raw.ch_names if channel_key(name) not in kept]
        reason = "not chosen" if self.settings.channels else "not in every file"
        for why, names in {
            "not EEG": [name for name in dropped if name not in file.eeg],
            reason: [name for name in dropped if name in file.eeg],
        }.items():
            notes += [f"Channels were dropped as {why}: {listed(names)}."] if names else []
        if duration_s < (row.duration_s or 0) - 1 / file.rate_hz:
            notes.append("The file ends before duration_s does, so the recording is shorter.")
        own = {channel_key(name): xyz for name, xyz in positions_in(file.raw.info).items()}
        positions = {
            name: own[channel_key(name)] for name in self.channels if channel_key(name) in own
        }
        return Recording(
            row.hearing,
            eeg,
            self.channels,
            file.rate_hz,
            duration_s,
            f"{row.eeg} ({row.where})",
            lead_s,
            row.labels,
            row.tempo_bpm,
            positions or standard_positions("standard_1005", tuple(self.channels)),
            len(self.settings.other_channels or ()),
            notes,
        )


def listed(names: list[str]) -> str:
    more = f" and {len(names) - MOST_NAMED} more" if len(names) > MOST_NAMED else ""
    return (", ".join(names[:MOST_NAMED]) or "none") + more
