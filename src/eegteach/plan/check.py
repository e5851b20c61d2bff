"""Everything that can be found wrong with a study without running it."""

from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import pandas as pd

from eegteach.audio import audio_length_s
from eegteach.corpus.quality import flat_channels
from eegteach.datasets import reader
from eegteach.plan.digests import Digests
from eegteach.plan.planner import Plan
from eegteach.reading.eeg_files import EegFile
from eegteach.reading.listed import Listing, Survey, listed
from eegteach.reading.rows import Row
from eegteach.study.schema import Study
from eegteach.study.variants import variants
from eegteach.support.errors import UserError, refuse, suggestion
from eegteach.teachers.teacher import SLACK_S

MOST_SAMPLES = 10**8  # Beyond this in all, only the start of each recording is read.


class Unread(Digests):
    """A check needs no keys, and digests of large files would take minutes."""

    def of(self, path: object) -> str:
        return str(path)


class Check:
    def __init__(self, study: Study) -> None:
        self.study, self.variants = study, variants(study)
        self.problems: list[str] = []
        self.notes: Counter[str] = Counter()
        self.found: list[str] = []
        module, listing = reader(study.dataset.kind), None
        if hasattr(module, "listing"):
            self._files(listing := module.listing(study.dataset))
        if not (listing and listing.problems):
            with self._collecting():
                self.plan = Plan(study, digests=Unread)
        refuse(self.problems)

    @contextmanager
    def _collecting(self, prefix: str = "") -> Iterator[None]:
        try:
            yield
        except UserError as error:
            self.problems.append(f"{prefix}{error}")

    def _files(self, listing: Listing) -> None:
        survey = Survey(listing)
        self.problems += survey.problems
        rows = [row for row in listing.rows if row.eeg in survey.headers]
        lengths = {row.hearing: _length_s(row, survey.headers[row.eeg].length_s) for row in rows}
        rates = sorted({header.rate_hz for header in survey.headers.values()})
        looked_s = MOST_SAMPLES / (len(rows) * len(survey.channels) * max(rates, default=1) or 1)
        for in_file in listing.by_file():
            if usable := [row for row in in_file if lengths.get(row.hearing, 0) > 0]:
                file = listing.open(usable[0])
                for row in usable:
                    self._row(row, file, survey, max(looked_s, 1))
        self._audio(rows, lengths)
        for variant in self.variants:
            for name in set(variant.model.channels or ()) - set(survey.channels):
                self.problems.append(
                    f"models.{variant.parent}.channels: there is no '{name}'. "
                    + suggestion(name, survey.channels)
                )
        if lengths:
            shown = ", ".join(f"{rate:g}" for rate in rates)
            self.found = [
                f"{len(survey.channels)} channels: {listed(survey.channels)}",
                f"Rates: {shown} Hz, read at {self.study.eeg.rate_hz:g} Hz",
                f"Lengths: {min(lengths.values()):g} to {max(lengths.values()):g} s",
            ]
            if looked_s < max(lengths.values()):
                self.found.append(
                    f"Only the first {looked_s:.0f} s of each were searched for flat channels and gaps."
                )

    def _row(self, row: Row, file: EegFile, survey: Survey, looked_s: float) -> None:
        study, length_s = self.study, _length_s(row, file.length_s)
        usable_s = min(length_s, file.length_s - row.onset_s - study.eeg.delay_s)
        if round(usable_s * study.eeg.rate_hz) < round(study.excerpt_s * study.eeg.rate_hz):
            self.problems.append(
                f"{row.where}: {row.eeg} gives {usable_s:g} s after the delay, too little for one "
                f"excerpt of {study.excerpt_s:g} s. Lower excerpt_s or eeg.delay_s, or leave it out."
            )
        for target in sorted({variant.model.target or "" for variant in self.variants}):
            if row.labels.get(target) == "":
                self.problems.append(f"{row.where}: the target '{target}' is empty. Fill it in.")
        if survey.channels and not file.lacking(survey.channels):
            with self._collecting(f"{row.where}: "):
                recording = survey.recording(
                    row if length_s <= looked_s else replace(row, duration_s=looked_s), file
                )
                self.notes.update(
                    recording.notes + flat_channels(recording.eeg, recording.channels)
                )

    def _audio(self, rows: list[Row], lengths: dict) -> None:
        study = self.study
        needed = any(variant.teacher or variant.model.needs_audio for variant in self.variants)
        longest = sorted((row for row in rows if row.audio), key=lambda row: lengths[row.hearing])
        for song, row in {row.hearing.song: row for row in longest}.items():
            assert row.audio
            heard_s = min(lengths[row.hearing], study.eeg.max_s or float("inf"))
            reach_s = (
                heard_s // study.excerpt_s * study.excerpt_s
                + study.dataset.audio_offset_s.get(song, 0)
            )
            if not row.audio.is_file():
                self.notes[f"{row.audio} does not exist, so nothing that needs audio can run."] += 1
            elif (length_s := audio_length_s(row.audio)) is None:
                self.problems.append(
                    f"{row.where}: {row.audio} cannot be read as audio. Replace it."
                )
            elif needed and length_s + SLACK_S < reach_s:
                self.problems.append(
                    f"{row.where}: {row.audio} lasts {length_s:g} s, but the excerpts reach {reach_s:g} s. "
                    "Give the whole song, or set duration_s."
                )

    def summary(self) -> Iterator[str]:
        catalogue = self.plan.catalogue
        hearings = pd.DataFrame(catalogue.hearings)
        counts = pd.crosstab(hearings["subject"], hearings["song"])
        yield f"{len(counts)} listeners × {counts.shape[1]} songs, {len(hearings):,} recordings:"
        yield counts.to_string(max_rows=30, max_cols=15)
        yield from self.found
        yield f"Audio: {len(catalogue.audio)} of {counts.shape[1]} songs"
        if catalogue.downloads and catalogue.downloads.missing:
            yield f"To download: {len(catalogue.downloads.missing)} files"
        for note, count in self.notes.items():
            yield f"Note ({count} of {len(hearings)} recordings): {note}"
        yield f"No problems found. The study has {len(self.plan.runs)} runs."


def _length_s(row: Row, file_s: float) -> float:
    return min(file_s - row.onset_s, row.duration_s or file_s)
