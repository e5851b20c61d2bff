"""The jobs that describe the data for the report, rather than score a model."""

from collections import Counter
from typing import Any

from eegteach.plan.corpus import Corpus
from eegteach.plan.jobs import Job
from eegteach.plan.sound import Sound
from eegteach.study.analyses import Analyses, Facts, Tempo
from eegteach.study.methods import Sce
from eegteach.study.variants import Variant
from eegteach.support.errors import UserError, refuse


def plan_checks(corpus: Corpus, sound: Sound, variants: list[Variant]) -> dict[str, Job]:
    """The checks that every study gets, by stage. Some need audio or teachers."""
    jobs, audio = corpus.jobs, None if corpus.catalogue.audio_problems else sound.audio
    checks = {"channels": jobs.add("channels", "", store=corpus.samples, audio=audio)}
    if audio:
        checks["alignment"] = jobs.add("alignment", "", store=corpus.samples, audio=audio)
    teachers = {
        f"{name}: {teacher.description}": sound.teacher(teacher)
        for variant in variants
        if variant.name == variant.parent
        for name, teacher in zip(variant.model.teacher_names, variant.teachers, strict=True)
    }
    if teachers:
        checks["tracks"] = jobs.add("tracks", "", audio=audio, teachers=teachers)
    return checks


def plan_analyses(corpus: Corpus, sound: Sound, runs: list[dict[str, Any]]) -> dict[str, Job]:
    """The analyses that the study asks for or that its methods bring, by name."""
    study, catalogue = corpus.study, corpus.catalogue
    implied = Analyses.model_validate(
        [name for model in study.models.values() for name in model.analyses]
    )
    wanted = implied.wanted() | study.analyses.wanted()
    songs = Counter(subject for subject, _ in {hearing[:2] for hearing in catalogue.hearings})
    facts = Facts(study.teachers, bool(catalogue.tempo_bpm), max(songs.values()))
    refuse(f"analyses.{name}: {p}" for name, own in wanted.items() for p in own.problems(facts))
    planned = {}
    for name, settings in wanted.items():
        given: dict[str, Any] = {"store": corpus.samples}
        if isinstance(settings, Tempo) and "tempo_bpm" in corpus.labels:
            given["labels"] = corpus.labels["tempo_bpm"]
        if settings.needs_audio or (settings.uses_audio and not catalogue.audio_problems):
            given["audio"] = sound.audio
        if names := settings.teacher_names(study.teachers):
            given["teachers"] = {name: sound.teacher(study.teachers[name]) for name in names}
        if settings.model_name:
            given |= _sce_folds(settings.model_name, corpus, runs)
        planned[name] = corpus.jobs.add("analysis", name, analysis={name: settings}, given=given)
    return planned


def _sce_folds(name: str, corpus: Corpus, runs: list[dict[str, Any]]) -> dict[str, Any]:
    model = corpus.study.models.get(name)
    if isinstance(model, Sce) and model.features == "filter" and not model.via_song:
        for run in runs:
            if run["model"] == name and run["protocol"] != "excerpts":
                return {"splits": corpus.splits[run["protocol"]], "models": run["training"]}
    raise UserError(
        f"analyses.tempo.filter: '{name}' is not an sce model that learns a filter under 'listeners' "
        "or 'repeats'. Name one, or remove the setting."
    )
