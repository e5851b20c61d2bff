"""Everything that can be found wrong with a study without running it."""

import math
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from eegteach.analyses.checks.copies import compared, copies_in, copy_messages
from eegteach.audio import audio_length_s
from eegteach.corpus.filters import resample
from eegteach.corpus.quality import recording_notes
from eegteach.datasets import reader
from eegteach.plan.planner import Plan
from eegteach.reading.eeg.channels import listed
from eegteach.reading.eeg.eeg_file import EegFile
from eegteach.reading.notes import read_melody
from eegteach.reading.recordings import Hearing, Recording
from eegteach.reading.tables.features import OwnFeatures, locate
from eegteach.reading.tables.listed import Listing
from eegteach.reading.tables.midi import heard_melody, midi_files
from eegteach.reading.tables.profiles import read_profiles
from eegteach.reading.tables.rows import case_twins
from eegteach.reading.tables.spans import Span
from eegteach.running.preflight import preflight, try_own_models
from eegteach.study.schema import Study
from eegteach.study.teachers import FromNotes, Melodic, Notes, Provided
from eegteach.study.variants import variants
from eegteach.support.errors import Doubt, UserError, refuse, suggestion
from eegteach.teachers.teacher import SLACK_S

MOST_SAMPLES = 10**8  # In a larger dataset, only the start of each recording is read.


class Check:
    def __init__(self, study: Study) -> None:
        self.study, self.variants = study, variants(study)
        self.problems: list[str] = []
        self.notes: Counter[str] = Counter()
        self.found: list[str] = []
        self.doubts: list[str] = []
        self.uses_notes = any(isinstance(each, FromNotes) for each in study.teachers.values())
        self.samples: dict[Hearing, np.ndarray] = {}  # A few channels, in which to find copies.
        module, listing = reader(study.dataset.kind), None
        if hasattr(module, "listing"):
            self._files(listing := module.listing(study.dataset))
        if not (listing and listing.problems):
            with self._collecting():
                self.plan = Plan(study, hash_of=str)  # Hashing large files would take minutes.
                if study.analyses.average and study.analyses.average.profiles:
                    read_profiles(study.analyses.average.profiles, self.plan.catalogue.songs)
                if not listing:
                    self._provided({song: [] for song in self.plan.catalogue.songs}, {})
                try_own_models(self.plan, self.plan.jobs, afresh=True)
        refuse(self.problems)

    @contextmanager
    def _collecting(self, prefix: str = "") -> Iterator[None]:
        try:
            yield
        except UserError as error:
            self.problems.append(f"{prefix}{error}")

    def _files(self, listing: Listing) -> None:
        spans, channels, used_s = listing.spans, listing.channels, self.study.eeg.max_s or math.inf
        self.problems += listing.problems
        self.problems += [d.text for span in spans for d in span.doubts if d.from_s < used_s]
        rates = sorted({span.header.rate_hz for span in spans})
        looked_s = max(MOST_SAMPLES / (len(spans) * len(channels) * max(rates, default=1) or 1), 1)
        for in_file in listing.by_file():
            file = listing.open(in_file[0].row)
            for span in (span for span in in_file if all(d.from_s >= used_s for d in span.doubts)):
                self._span(span, file, listing, looked_s)
        longest = {s.row.hearing.song: s for s in sorted(spans, key=lambda s: s.duration_s)}
        audio = {span.row.hearing.song: span.row.audio for span in spans if span.row.audio}
        audio_s = {song: self._audio(file, longest[song], used_s) for song, file in audio.items()}
        midi, _ = midi_files([span.row for span in spans], listing.settings.path)
        midi = {
            song: file for song, file in midi.items() if file.is_file()
        }  # The plan says if not.
        self._provided({s: [longest[s].duration_s, audio_s.get(s, 0)] for s in longest}, midi)
        if self.uses_notes:
            self._midi(spans, midi, audio)
        for variant in self.variants:
            for name in set(variant.model.channels or ()) - set(channels):
                self.problems.append(
                    f"models.{variant.parent}.channels: there is no '{name}'. "
                    + suggestion(name, channels)
                )
        self._targets(spans)
        if lengths := [span.duration_s for span in spans]:
            shown = ", ".join(f"{rate:g}" for rate in rates)
            self.found[:0] = [
                f"{len(channels)} channels: {listed(channels)}",
                f"Rates: {shown} Hz, read at {self.study.eeg.rate_hz:g} Hz",
                f"Lengths: {min(lengths):g} to {max(lengths):g} s",
            ]
            if looked_s < max(lengths):
                self.found.append(
                    f"Only the first {looked_s:.0f} s of each were searched for flat channels and gaps."
                )

    def _span(self, span: Span, file: EegFile, listing: Listing, looked_s: float) -> None:
        study, row = self.study, span.row
        usable_s = min(span.duration_s, span.available_s - study.eeg.delay_s)
        if round(usable_s * study.eeg.rate_hz) < round(study.excerpt_s * study.eeg.rate_hz):
            self.problems.append(
                f"{row.where}: {row.eeg} gives {usable_s:g} s after the delay, too little for one "
                f"excerpt of {study.excerpt_s:g} s. Lower excerpt_s or eeg.delay_s, or leave it out."
            )
        if listing.channels and not file.lacking(listing.channels):
            with self._collecting(f"{row.where}: "):
                looked = replace(span, duration_s=min(span.duration_s, looked_s))
                recording = listing.recording(looked, file)
                self.notes.update(recording.notes + recording_notes(recording))
                self._keep_samples(recording)

    def _keep_samples(self, recording: Recording) -> None:
        rate_hz = self.study.eeg.rate_hz
        eeg = compared(recording.eeg[: len(recording.channels) - recording.other_channels])
        song = resample(eeg, recording.rate_hz, rate_hz)[:, round(recording.lead_s * rate_hz) :]
        self.samples[recording.hearing] = song[:, : round(recording.duration_s * rate_hz)]

    def _copies(self) -> Iterator[str]:
        """Files that differ may still hold the same samples."""
        hearings = pd.DataFrame(list(self.samples), columns=Hearing._fields)
        copies = copies_in(hearings, list(self.samples.values()), self.study.eeg.rate_hz)
        return copy_messages(hearings, copies)

    def _targets(self, spans: list[Span]) -> None:
        for target in sorted({variant.model.target or "" for variant in self.variants}):
            values = {span.row.where: span.row.labels.get(target) for span in spans}
            for where in (where for where, value in values.items() if value == ""):
                self.problems.append(f"{where}: the target '{target}' is empty. Fill it in.")
            for one, other in case_twins(filter(None, values.values())):
                self.problems.append(
                    f"target: '{target}' has both '{one}' and '{other}'. Spell them alike."
                )

    def _audio(self, file: Path, span: Span, used_s: float) -> float:
        """The length of a song's audio, which has to cover its longest recording."""
        study, where = self.study, span.row.where
        needed = any(
            v.model.needs_audio or any(t.needs_audio for t in v.teachers) for v in self.variants
        )
        reach_s = min(span.duration_s, used_s) // study.excerpt_s * study.excerpt_s
        reach_s += study.dataset.audio_offset_s.get(span.row.hearing.song, 0)
        length_s = audio_length_s(file) if file.is_file() else None
        if not file.is_file():
            self.notes[f"{file} does not exist, so nothing that needs audio can run."] += 1
        elif length_s is None:
            self.problems.append(f"{where}: {file} cannot be read as audio. Replace it.")
        elif needed and length_s + SLACK_S < reach_s:
            self.problems.append(
                f"{where}: {file} lasts {length_s:g} s, but the excerpts reach {reach_s:g} s. "
                "Give the whole song, or set duration_s."
            )
        return length_s or 0

    def _provided(self, lengths_s: dict[str, list[float]], midi: dict[str, Path]) -> None:
        """`lengths_s` has those of each song's longest recording and its audio, if they are known."""
        offsets_s, used_s = self.study.dataset.audio_offset_s, self.study.eeg.max_s or math.inf
        for name, teacher in self.study.teachers.items():
            if isinstance(teacher, Provided) and teacher.feature:
                self.found.append(f"Teacher '{name}' is read as a curve (the dataset's samples).")
            elif isinstance(teacher, Provided) and teacher.path and teacher.path.exists():
                with self._collecting():
                    files, names, by_note = locate(teacher.path, sorted(lengths_s), midi)
                    notes = {
                        s: (read_melody(midi[s]), offsets_s.get(s, 0)) for s in midi if by_note
                    }
                    self.uses_notes |= by_note
                    own = OwnFeatures(teacher, files, names, notes)
                    for song in filter(lengths_s.get, files):
                        own.feature(song, min(lengths_s[song][0], used_s), lengths_s[song])
                    self.found.append(f"Teacher '{name}' is read as {own.account()}.")
                    self.doubts += own.doubts()

    def _midi(self, spans: list[Span], files: dict[str, Path], audio: dict[str, Path]) -> None:
        offsets_s = self.study.dataset.audio_offset_s
        for song, file in files.items():
            lengths_s = [span.duration_s for span in spans if span.row.hearing.song == song]
            played = offsets_s.get(song, 0), audio.get(song), self.study.eeg.max_s
            with self._collecting():
                self.notes.update(heard_melody(file, lengths_s, *played)[1] * len(lengths_s))

    def _baseline(self) -> Iterator[str]:
        teachers = self.study.teachers
        if encoding := self.study.analyses.encoding:
            asked = any(isinstance(teachers[n], Melodic) for n in encoding.teacher_names(teachers))
            if asked and not any(isinstance(teachers[n], Notes) for n in encoding.baseline or ()):
                yield (
                    "Note: a response to onsets or leaps will pass for melodic expectation. Add a "
                    "teacher of {kind: notes} to analyses.encoding.baseline."
                )

    def summary(self) -> Iterator[str]:
        catalogue = self.plan.catalogue
        hearings = pd.DataFrame(catalogue.hearings)
        counts = pd.crosstab(hearings["subject"], hearings["song"])
        yield f"{len(counts)} listeners × {counts.shape[1]} songs, {len(hearings):,} recordings:"
        yield counts.to_string(max_rows=30, max_cols=15)
        yield from self.found
        yield f"Columns taken as labels: {listed(catalogue.labels)}"
        yield f"Audio: {len(catalogue.audio)} of {counts.shape[1]} songs"
        if catalogue.midi:
            yield f"MIDI: {len(catalogue.midi)} of {counts.shape[1]} songs"
        if catalogue.features:
            yield f"Features, for 'provided' teachers: {'; '.join(catalogue.features)}"
        if catalogue.downloads and catalogue.downloads.missing:
            yield f"To download: {len(catalogue.downloads.missing)} files"
        if left_out := self.plan.corpus.left_out:
            yield f"Note: {len(left_out)} excerpt(s) are left out as marked BAD, or as lacking samples."
        doubts = []
        for note, count in self.notes.items():
            text = f"({count} of {len(hearings)} recordings): {note}"
            if isinstance(note, Doubt):
                doubts.append(f"Warning {text}")
            else:
                yield f"Note {text}"
        yield from self._baseline()
        doubts += [f"Warning: {text}" for text in (*self.doubts, *self._copies())]
        yield from doubts
        yield from (warnings := preflight(self.plan).warnings)
        runs = f"{len(self.plan.runs)} run{'s' * (len(self.plan.runs) > 1)}"
        yield f"No {'other ' * bool(warnings or doubts)}problems found. The study has {runs}."
