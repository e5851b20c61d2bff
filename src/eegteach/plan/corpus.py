"""The jobs that turn a study's dataset into a store and its tables."""

import math
from pathlib import Path
from typing import Any

from eegteach.corpus.excerpts import marked_bad
from eegteach.datasets import reader
from eegteach.plan.columns import Labels, as_before
from eegteach.plan.jobs import Job, Jobs, Keyed, Needs
from eegteach.plan.protocols import count_folds
from eegteach.reading.eeg.channels import channel_key, listed
from eegteach.reading.recordings import Catalogue
from eegteach.study.base import AVERAGE
from eegteach.study.datasets import Cnd, Dataset, Listed
from eegteach.study.models import ALL_DATA
from eegteach.study.schema import Study
from eegteach.support.errors import UserError, refuse


class Corpus:
    def __init__(self, study: Study, catalogue: Catalogue, jobs: Jobs) -> None:
        self.study, self.catalogue, self.jobs = study, catalogue, jobs
        dataset, eeg = _with_reference(study, catalogue), study.eeg
        used_s = eeg.max_s or math.inf
        refuse(doubt.text for doubt in catalogue.doubts if doubt.from_s < used_s)
        mended = sorted({what for from_s, what in catalogue.mended if from_s < used_s})
        self.left_out = marked_bad(catalogue.marks, study.excerpt_s, eeg.delay_s, used_s)
        self.downloads = self._downloads()
        self.labels = catalogue.cells
        self.store = self._store(dataset, mended)
        self.groups: dict[str, int] = {
            p: count_folds(p, study.folds, catalogue) for p in sorted(study.protocols)
        }
        self.folds = {p: n ** (2 if self._crossed(p) else 1) for p, n in self.groups.items()}
        self.splits = {protocol: self._splits(protocol) for protocol in self.folds}
        self.windows = {protocol: self._windows(protocol) for protocol in self.folds}
        if any(model.train_on_all for model in study.models.values()):
            self.splits[ALL_DATA] = self._splits(ALL_DATA)

    def _store(self, dataset: Dataset, mended: list[str]) -> Job:
        study, catalogue = self.study, self.catalogue
        reading = {name: value for name, value in study.eeg if name != "delay_s"}
        reading["only"] = catalogue.hearings if catalogue.is_part else None

        def arguments(labels: Labels) -> dict[str, Any]:
            relabel = catalogue.identity_with
            content = relabel(labels) if relabel else catalogue.identity
            return {
                "dataset": Keyed(dataset.for_eeg(), [dataset.kind, content, *mended]),
                **reading,
            }

        def key_of(labels: Labels) -> str:
            return self.jobs.key("store", arguments(labels))

        if self.labels:
            targets = {
                study.target,
                *(model.target or study.target for model in study.models.values()),
            }
            self.labels = as_before(self.labels, sorted(targets), key_of, self.jobs)
        hints = {"labels": sorted(self.labels.items())} if self.labels != catalogue.cells else {}
        needs = Needs(list(self.downloads.values()), hints=hints)
        return self.jobs.add("store", dataset.kind, needs, **arguments(self.labels))

    def _crossed(self, protocol: str) -> bool:
        return protocol == "songs" and self.study.crossed

    def _downloads(self) -> dict[str, Job]:
        if not self.catalogue.downloads or not self.catalogue.downloads.missing:
            return {}
        repository, url, folder, missing, _ = self.catalogue.downloads
        record = self.jobs.add(
            "record", "", repository=repository, url=url, folder=str(folder), names=sorted(missing)
        )
        return {
            name: self.jobs.add(
                "download", Path(name).name, record=record, folder=str(folder), name=name, url=url
            )
            for name, url in missing.items()
        }

    def _splits(self, protocol: str) -> Job:
        study = self.study
        excerpts = self.jobs.add(
            "excerpts",
            "",
            store=self.store,
            excerpt_s=study.excerpt_s,
            delay_s=study.eeg.delay_s,
            left_out=self.left_out or None,
        )
        return self.jobs.add(
            "splits",
            protocol,
            excerpts=excerpts,
            protocol=protocol,
            folds=self.groups.get(protocol, 1),
            crossed=self._crossed(protocol) or None,
            seed=0 if protocol == ALL_DATA else study.split_seed,
            interleaved=(protocol == "excerpts" and study.split == "interleaved") or None,
        )

    def _windows(self, protocol: str) -> Job:
        sizes = {"window": self.study.window, "segment_s": self.study.segment_s}
        return self.jobs.add(
            "windows", protocol, store=self.store, splits=self.splits[protocol], **sizes
        )


def _with_reference(study: Study, catalogue: Catalogue) -> Dataset:
    """Mastoids are often among the channels that are not EEG, which are read only if named."""
    dataset, kept = study.dataset, set(map(channel_key, catalogue.channel_names))
    named = () if study.eeg.reference == AVERAGE else study.eeg.reference or ()
    more = [name for name in named if channel_key(name) not in kept]
    if not (more and isinstance(dataset, Listed | Cnd)):
        return dataset
    dataset = dataset.model_copy(
        update={"other_channels": (*(dataset.other_channels or ()), *more)}
    )
    try:
        reader(dataset.kind).catalogue(dataset)
    except UserError:
        raise UserError(
            f"eeg.reference: not every file has {listed(more)}. Name other channels, or 'average'."
        ) from None
    return dataset
