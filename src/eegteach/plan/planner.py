"""A study as jobs, from the EEG store to the report."""

from functools import cached_property
from pathlib import Path
from typing import Any

from eegteach import __version__
from eegteach.datasets import reader
from eegteach.errors import UserError, refuse, suggestion
from eegteach.plan.digests import Digests
from eegteach.plan.jobs import Job, Jobs, Keyed, Needs
from eegteach.plan.protocols import count_folds, impossible
from eegteach.plan.sound import Sound
from eegteach.study.models import Shape
from eegteach.study.runs import Framing
from eegteach.study.schema import Study
from eegteach.study.variants import Variant, variants

RESULTS = Path("results")
NO_TAKERS = {"songs": "only a method that scores from audio, such as cca, can name a new song"}
NO_EFFECT = {"device", "threads"}  # On any result.


class Plan:
    def __init__(self, study: Study, results: Path = RESULTS) -> None:
        self.study, self.results, self.folder = study, results, results / study.name
        self.variants = variants(study)
        self.catalogue = reader(study.dataset.kind).catalogue(study.dataset)
        if len(self.catalogue.songs) < 2:
            raise UserError("dataset: has only one song. Give at least two to tell apart.")
        corpus_s = len(self.catalogue.hearings) * min(
            self.catalogue.duration_s, study.eeg.max_s or 600
        )
        self.shape = Shape(self.catalogue.channels, study.eeg.rate_hz, study.segment_s, corpus_s)
        refuse(problem for variant in self.variants for problem in variant.problems(self.shape))
        self.jobs = Jobs(self.folder, Digests(results / ".digests.json"))
        self.sound = Sound(study, self.catalogue, self.jobs)
        self.splits: dict[str, Job] = {
            protocol: self._splits(protocol) for protocol in study.protocols
        }
        self.runs = [
            self._run(variant, protocol, seed)
            for variant in self.variants
            for protocol in sorted(variant.protocols(study))
            for seed in sorted(variant.model.seeds)
        ]
        self.evaluation = self._evaluation()
        self.report = self._report()
        self.jobs.digests.remember()

    def pending(self) -> list[Job]:
        """The jobs that a run would start, in an order in which they can run."""
        needed = {self.evaluation, self.report}
        for job in reversed(list(self.jobs)):
            if job in needed and not job.output.exists():
                needed.update(job.inputs)
        return [job for job in self.jobs if job in needed and not job.output.exists()]

    @cached_property
    def store(self) -> Job:
        dataset, eeg = self.study.dataset, self.study.eeg
        return self.jobs.add(
            "store",
            dataset.kind,
            Needs(self._downloads()),
            dataset=Keyed(dataset.for_eeg(), [dataset.kind, self.catalogue.identity]),
            rate_hz=eeg.rate_hz,
            band_hz=eeg.band_hz,
            max_s=eeg.max_s,
        )

    def _downloads(self) -> list[Job]:
        if not self.catalogue.downloads or not self.catalogue.downloads.missing:
            return []
        url, folder, missing, _ = self.catalogue.downloads
        record = self.jobs.add("record", "", url=url, folder=str(folder), names=sorted(missing))
        return [
            self.jobs.add("download", name, record=record, url=url, file=str(folder / name))
            for name, url in missing.items()
        ]

    def _folds(self, protocol: str) -> int:
        return count_folds(protocol, self.study.folds, self.catalogue)

    def _splits(self, protocol: str) -> Job:
        study = self.study
        if not any(protocol in variant.protocols(study) for variant in self.variants):
            raise impossible(protocol, NO_TAKERS.get(protocol, "no model takes part in it"))
        excerpts = self.jobs.add(
            "excerpts", "", store=self.store, excerpt_s=study.excerpt_s, delay_s=study.eeg.delay_s
        )
        rule = {"protocol": protocol, "folds": self._folds(protocol), "seed": study.split_seed}
        return self.jobs.add("splits", protocol, excerpts=excerpts, **rule)

    def _windows(self, protocol: str) -> Job:
        sizes = {"window": self.study.window, "segment_s": self.study.segment_s}
        splits = self.splits[protocol]
        return self.jobs.add("windows", protocol, store=self.store, splits=splits, **sizes)

    def _framing(self, variant: Variant) -> Framing:
        study = self.study
        delay_s = study.eeg.delay_s if variant.model.delay_s is None else variant.model.delay_s
        target, known = variant.model.target or study.target, ("song", *self.catalogue.labels)
        if target not in known:
            raise UserError(f"target: the dataset has no '{target}'. {suggestion(target, known)}")
        if target != "song" and variant.model.scores_from_audio:
            raise UserError(
                f"models.{variant.parent}: it scores from audio, so set target to 'song'."
            )
        return Framing(segment_s=study.segment_s, delay_s=delay_s, target=target)

    def _run(self, variant: Variant, protocol: str, seed: int) -> dict[str, Any]:
        """The fields of a `Run`, with jobs where it has paths."""
        model, teacher, framing = variant.model, variant.teacher, self._framing(variant)
        taught = teacher and self.sound.teacher(teacher)
        pretraining, training, logits = [], [], []
        for fold in range(self._folds(protocol)):
            label = f"{variant.name} seed{seed} {protocol}{fold}"
            data = {"store": self.store, "fold": fold}
            task = {**data, "splits": self.splits[protocol], "framing": framing, "seed": seed}
            start = {"teacher": taught}
            if model.pretrains:
                pretraining.append(
                    self.jobs.add("pretrain", label, model=model.for_pretraining(), **task, **start)
                )
                start = {"encoder": pretraining[-1]}
            trained = self.jobs.add("train", label, model=model.for_training(), **task, **start)
            training.append(trained)
            windows = self._windows(protocol)
            seen = {"windows": windows, "teacher": taught if model.teacher_use == "input" else None}
            logits.append(self.jobs.add("logits", label, model=trained, **seen, **data))
        return {
            "name": f"{variant.name}@{seed}",
            "model": variant.name,
            "parent": variant.parent,
            "seed": seed,
            "protocol": protocol,
            "method": model.method,
            "target": framing.target,
            "teacher": teacher and teacher.description,
            "teacher_kind": teacher and teacher.kind,
            "control": model.control,
            "precision": getattr(model, "precision", None),
            "knows_position": model.knows_position,
            "sweep": variant.sweep,
            "logits": logits,
            "pretraining": pretraining,
            "training": training,
        }

    def _evaluation(self) -> Job:
        splits = [self.splits[protocol] for protocol in sorted(self.splits)]
        sizes = sorted(set(self.study.ensemble_sizes))
        return self.jobs.add(
            "evaluate", "", store=self.store, runs=self.runs, splits=splits, ensemble_sizes=sizes
        )

    def _report(self) -> Job:
        teachers = {
            f"{v.model.teacher}: {v.teacher.description}": self.sound.teacher(v.teacher)
            for v in self.variants
            if v.teacher and v.name == v.parent
        }
        tracks = alignment = None
        if not self.catalogue.audio_problems:
            alignment = self.jobs.add("alignment", "", store=self.store, audio=self.sound.audio)
        if teachers:
            tracks = self.jobs.add("tracks", "", audio=self.sound.audio, teachers=teachers)
        return self.jobs.add(
            "report",
            "",
            scores=self.evaluation,
            store=self.store,
            tracks=tracks,
            alignment=alignment,
            tempo_bpm=self.catalogue.tempo_bpm or None,
            study=_shown(self.study.model_dump(exclude=NO_EFFECT)),
            version=__version__,
        )


def _shown(settings: Any) -> Any:
    """Settings as the report lists them: in a fixed order, and without the user's folders."""
    if isinstance(settings, dict):
        return {key: _shown(settings[key]) for key in sorted(settings)}
    return settings.name if isinstance(settings, Path) else settings
