"""The jobs of one run: for each fold, pretraining, training, settling and logits."""

from typing import Any

from eegteach.plan.corpus import Corpus
from eegteach.plan.jobs import NO_NEEDS, Needs
from eegteach.plan.sound import Sound
from eegteach.study.models import Neural
from eegteach.study.runs import Framing
from eegteach.study.variants import Variant


def plan_run(
    corpus: Corpus, sound: Sound, variant: Variant, protocol: str, seed: int, rehearsal: bool
) -> dict[str, Any]:
    """The fields of a `Run`, with jobs where it has paths."""
    jobs, model, teacher = corpus.jobs, variant.model, variant.teacher
    framing = Framing(segment_s=variant.segment_s, delay_s=model.delay_s, target=model.target)
    taught = teacher and sound.teacher(teacher)
    audio = sound.audio if model.needs_audio else None
    needs = NO_NEEDS
    if model.hub_weights:
        name = model.hub_weights
        needs = Needs([jobs.add("weights", name, checkpoint=name, loader="pretrained")])
    pretraining, training, logits = [], [], []
    for fold in range(corpus.folds[protocol]):
        label = f"{variant.name} seed{seed} {protocol}{fold}"
        data: dict[str, Any] = {"store": corpus.store, "fold": fold}
        task = {**data, "splits": corpus.splits[protocol], "framing": framing, "seed": seed}
        task["least_excerpts"] = (
            model.batch_size if rehearsal and isinstance(model, Neural) else None
        )
        start = {"teacher": taught, "start_from": getattr(model, "start_from", None)}
        if model.pretrains:
            encoder = jobs.add("pretrain", label, model=model.for_pretraining(), **task, **start)
            pretraining.append(encoder)
            start = {"encoder": encoder}
        trained = jobs.add(
            "train", label, needs, model=model.for_training(), audio=audio, **task, **start
        )
        training.append(trained)
        data["teacher"] = taught if model.teacher_use == "input" else None
        if isinstance(model, Neural) and model.settle:
            trained = jobs.add("settle", label, model=trained, splits=task["splits"], **data)
        windows = corpus.windows[protocol]
        logits.append(
            jobs.add(
                "logits", label, model=trained, permute=model.permutes, windows=windows, **data
            )
        )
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
        "seeds_needed": model.seeds_needed,
        "sweep": variant.sweep,
        "logits": logits,
        "pretraining": pretraining,
        "training": training,
    }
