"""Seconds for one unit of each kind of work, measured with the pipeline's own code."""

import time
from collections.abc import Callable
from functools import cache
from importlib import import_module
from typing import NamedTuple, TypeVar

import torch

from eegteach.estimate.twin import Twin
from eegteach.methods import method
from eegteach.networks.musicgen import random_musicgen
from eegteach.study.methods import Image
from eegteach.study.models import Model, Neural
from eegteach.study.teachers import MusicGen, Teacher
from eegteach.support.device import allow_tfloat32, device
from eegteach.teachers.musicgen.windows import Windows, expectations
from eegteach.training.score import BATCH, logits_of

T = TypeVar("T")
STEPS = 2
EXCERPTS = 12  # For a method that is fitted in one go.
TIMED_LAYERS = 2
MUSICGEN_SIZES = {"small": (1024, 16, 24), "medium": (1536, 24, 48), "large": (2048, 32, 48)}


class Speed(NamedTuple):
    fit_s: float  # For one step of a network, or else for one excerpt.
    segment_s: float
    weight_bytes: int


def timed(work: Callable[[], T]) -> tuple[T, float]:
    started = time.perf_counter()
    return work(), time.perf_counter() - started


def model_speed(twin: Twin, model: Model, teacher: Teacher | None, pretraining: bool) -> Speed:
    module = import_module(f"eegteach.methods.{model.method}")
    fit = module.pretrain if pretraining else module.fit
    task = twin.task(model, teacher, model.batch_size if isinstance(model, Neural) else EXCERPTS)
    if isinstance(model, Image):  # Its excerpts are tiled, and one batch of tiles is enough.
        task.excerpts["length"] = task.card.samples
    fit(lasting(model, 1), task)  # The first call also pays for imports and buffers.
    (weights, *_), seconds = timed(lambda: fit(lasting(model, STEPS), task))
    fit_s = seconds / (STEPS if isinstance(model, Neural) else EXCERPTS)
    size = sum(array.nbytes for array in weights.values())
    if pretraining:
        return Speed(fit_s, 0, size)
    scorer = method(model.method).load(model, task.card, weights)
    windows = task.excerpts[:BATCH].assign(length=task.card.samples, start_s=0.0)
    _, seconds = timed(lambda: logits_of(scorer, task.card, task.view, windows, task.teacher))
    return Speed(fit_s, seconds / len(windows), size)


def lasting(model: Model, epochs: int) -> Model:
    if not isinstance(model, Neural):
        return model
    counts = {"epochs", "pretrain_epochs"} & set(type(model).model_fields)
    return model.model_copy(update=dict.fromkeys(counts, epochs))


def musicgen_pass_s(settings: MusicGen, windows: Windows) -> float:
    """A checkpoint whose name does not give its size is taken to be large."""
    name = str(settings.checkpoint).rpartition("/")[2]
    size = next((size for size in MUSICGEN_SIZES if size in name), "large")
    return _pass_s(size, settings.precision, settings.batch_size, windows.context)


@cache
def _pass_s(size: str, precision: str, batch_size: int, context: int) -> float:
    width, heads, layers = MUSICGEN_SIZES[size]
    network = random_musicgen(width, heads, TIMED_LAYERS).with_precision(precision)
    allow_tfloat32(precision)
    network.to(device())
    passes = torch.zeros(batch_size, 4, context, dtype=torch.long, device=device())
    seconds = min(
        timed(lambda: list(expectations(network, passes, context, batch_size)))[1] for _ in range(2)
    )
    return seconds / batch_size * layers / TIMED_LAYERS
