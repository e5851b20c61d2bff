"""The jobs that turn a study's songs into teachers."""

from functools import cached_property

from eegteach.datasets.base import Catalogue, Made
from eegteach.errors import UserError, refuse, suggestion
from eegteach.plan.jobs import Job, Jobs
from eegteach.study.schema import Study
from eegteach.study.teachers import Teacher

WITHOUT_AUDIO = "To run without audio, keep only the models that have no teacher."


class Sound:
    def __init__(self, study: Study, catalogue: Catalogue, jobs: Jobs) -> None:
        self.study, self.catalogue, self.jobs = study, catalogue, jobs
        refuse(
            f"dataset.audio_offset_s: there is no song '{song}'. {suggestion(song, catalogue.songs)}"
            for song in study.dataset.audio_offset_s
            if song not in catalogue.songs
        )

    @cached_property
    def audio(self) -> dict[str, Job]:
        if problems := self.catalogue.audio_problems:
            listed = "\n  - ".join(["This study needs each song's audio:", *problems])
            raise UserError(f"{listed}\n{WITHOUT_AUDIO}")
        return {song: self._audio(song) for song in self.catalogue.songs}

    def _audio(self, song: str) -> Job:
        source = self.catalogue.audio[song]
        offset_s = self.study.dataset.audio_offset_s.get(song) or None
        if not isinstance(source, Made):
            return self.jobs.add("decode", song, file=source, offset_s=offset_s)
        made = self.jobs.add(source.stage, song, **source.arguments)
        return self.jobs.add("decode", song, file=made, offset_s=offset_s) if offset_s else made

    def teacher(self, settings: Teacher) -> Job:
        features = {song: self._features(song, settings.for_features()) for song in self.audio}
        own = {"kind": settings.kind, "tokens": settings.tokens}
        return self.jobs.add("teacher", settings.description, features=features, **own)

    def _features(self, song: str, settings: Teacher) -> Job:
        label, max_s = f"{settings.extractor} {song}", self.study.eeg.max_s
        return self.jobs.add(
            "features", label, audio=self.audio[song], teacher=settings, max_s=max_s
        )
