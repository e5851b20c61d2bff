"""The jobs that describe the data for the report, rather than score a model."""

from typing import Any

from eegteach.plan.corpus import Corpus
from eegteach.plan.jobs import Job
from eegteach.plan.sound import Sound
from eegteach.reading.profiles import read_profiles
from eegteach.study.methods import Sce
from eegteach.study.variants import Variant
from eegteach.support.errors import UserError


def plan_analyses(
    corpus: Corpus, sound: Sound, variants: list[Variant], runs: list[dict[str, Any]]
) -> dict[str, Job]:
    """By stage. Each gives warnings, or a section of the report."""
    study, catalogue, jobs = corpus.study, corpus.catalogue, corpus.jobs
    audio = None if catalogue.audio_problems else sound.audio
    arguments: dict[str, dict[str, Any]] = {"channels": {"audio": audio}}
    if audio:
        arguments["alignment"] = {"audio": audio}
    teachers = {
        f"{name}: {teacher.description}": sound.teacher(teacher)
        for variant in variants
        if variant.name == variant.parent
        for name, teacher in zip(variant.model.teacher_names, variant.teachers, strict=True)
    }
    if teachers:
        arguments["tracks"] = {"audio": audio, "teachers": teachers}
    wanted = study.analyses
    if wanted.average or any(variant.model.method == "erp" for variant in variants):
        file = wanted.average.profiles if wanted.average else None
        arguments["average"] = {
            "audio": audio,
            "profiles": file and read_profiles(file, catalogue.songs),
        }
    if wanted.tempo:
        if not catalogue.tempo_bpm:
            raise UserError(
                "analyses.tempo: the songs' tempi are not known. Give every row a tempo_bpm."
            )
        arguments["tempo"] = (
            _sce_folds(wanted.tempo.filter, corpus, runs) if wanted.tempo.filter else {}
        )
    if wanted.envelope:
        arguments["envelope"] = {"audio": sound.audio, "max_lag_s": wanted.envelope.max_lag_s}
    return {
        stage: jobs.add(stage, "", store=None if stage == "tracks" else corpus.store, **own)
        for stage, own in arguments.items()
    }


def _sce_folds(name: str, corpus: Corpus, runs: list[dict[str, Any]]) -> dict[str, Any]:
    model = corpus.study.models.get(name)
    if isinstance(model, Sce) and model.features == "filter" and not model.via_song:
        for run in runs:
            if run["model"] == name and run["protocol"] != "excerpts":
                return {"splits": corpus.splits[run["protocol"]], "models": run["training"]}
    raise UserError(
        f"analyses.tempo.filter: '{name}' is no sce model that learns a filter under 'listeners' "
        "or 'repeats'. Name one, or remove the setting."
    )
