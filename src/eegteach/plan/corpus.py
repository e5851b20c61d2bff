"""The jobs that turn a study's dataset into a store and its tables."""

from eegteach.plan.jobs import Job, Jobs, Keyed, Needs
from eegteach.plan.protocols import count_folds
from eegteach.reading.recordings import Catalogue
from eegteach.study.schema import Study


class Corpus:
    def __init__(self, study: Study, catalogue: Catalogue, jobs: Jobs) -> None:
        self.study, self.catalogue, self.jobs = study, catalogue, jobs
        dataset, eeg = study.dataset, study.eeg
        self.store = jobs.add(
            "store",
            dataset.kind,
            Needs(self._downloads()),
            dataset=Keyed(dataset.for_eeg(), [dataset.kind, catalogue.identity]),
            rate_hz=eeg.rate_hz,
            band_hz=eeg.band_hz,
            max_s=eeg.max_s,
        )
        self.folds: dict[str, int] = {
            p: count_folds(p, study.folds, catalogue) for p in sorted(study.protocols)
        }
        self.splits = {protocol: self._splits(protocol) for protocol in self.folds}
        self.windows = {protocol: self._windows(protocol) for protocol in self.folds}

    def _downloads(self) -> list[Job]:
        if not self.catalogue.downloads or not self.catalogue.downloads.missing:
            return []
        url, folder, missing, _ = self.catalogue.downloads
        record = self.jobs.add("record", "", url=url, folder=str(folder), names=sorted(missing))
        return [
            self.jobs.add("download", name, record=record, url=url, file=str(folder / name))
            for name, url in missing.items()
        ]

    def _splits(self, protocol: str) -> Job:
        study = self.study
        excerpts = self.jobs.add(
            "excerpts", "", store=self.store, excerpt_s=study.excerpt_s, delay_s=study.eeg.delay_s
        )
        return self.jobs.add(
            "splits",
            protocol,
            excerpts=excerpts,
            protocol=protocol,
            folds=self.folds[protocol],
            seed=study.split_seed,
            interleaved=(protocol == "excerpts" and study.split == "interleaved") or None,
        )

    def _windows(self, protocol: str) -> Job:
        sizes = {"window": self.study.window, "segment_s": self.study.segment_s}
        return self.jobs.add(
            "windows", protocol, store=self.store, splits=self.splits[protocol], **sizes
        )
