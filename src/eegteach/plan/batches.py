"""Jobs that share a process, because starting one would take longer than their work.

Each keeps its own key, folder and log. Only Snakemake sees a batch as one job.
"""

import hashlib
import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

from eegteach.plan.jobs import KEY_LENGTH, Job
from eegteach.plan.planner import Plan
from eegteach.plan.resources import LAYER_STAGES, model_of
from eegteach.study.models import Neural
from eegteach.study.teachers import Pretrained

AUDIO_S = 1200  # In a batch.
NETWORK_WINDOWS = 120  # That a pretrained network hears in a batch, for one loading of its weights.
EEG_VALUES = 3e7  # That a batch's fits go through together. One such fit takes a few seconds.
MOST_FITS = 12  # So that further cores get work.


class Batch(NamedTuple):
    rule: str
    jobs: list[Job]

    @property
    def key(self) -> str:
        keys = "".join(job.key for job in self.jobs)
        return hashlib.sha256(keys.encode()).hexdigest()[:KEY_LENGTH]


def batches(plan: Plan) -> Iterator[Batch]:
    def of_stages(*stages: str) -> Callable[[Job], bool]:
        return lambda job: job.stage in stages

    def is_quick_fit(job: Job) -> bool:
        return job.stage in ("train", "logits") and not isinstance(model_of(job), Neural)

    shape, everything = plan.shape, len(plan.jobs.by_key)
    song_s = shape.corpus_s / len(plan.catalogue.hearings)
    fits = min(int(EEG_VALUES / (shape.channels * shape.rate_hz * shape.corpus_s)), MOST_FITS)
    yield from _batches(
        plan, "sounds", of_stages("compose", "decode", "features"), max(int(AUDIO_S / song_s), 1)
    )
    yield from _batches(plan, "tables", of_stages("excerpts", "splits", "windows"), everything)
    yield from _batches(plan, "checks", of_stages("channels", "alignment", "tracks"), everything)
    if fits:
        yield from _batches(plan, "quick_fits", is_quick_fit, fits)
    yield from _embeddings(plan, song_s)


def _embeddings(plan: Plan, song_s: float) -> Iterator[Batch]:
    """A batch has one network, and a song's layers follow each other, so that they share a pass."""
    networks: dict[Pretrained, dict[Job, list[Job]]] = {}
    for job in plan.jobs:
        if job.stage in LAYER_STAGES:
            songs = networks.setdefault(job.arguments["teacher"].for_network(), {})
            songs.setdefault(job.arguments["audio"], []).append(job)
    for network, songs in networks.items():
        size = max(NETWORK_WINDOWS // math.ceil(song_s / network.window_s), 1)
        yield from _split("embeddings", list(songs.values()), size)


def _batches(plan: Plan, rule: str, belongs: Callable[[Job], bool], size: int) -> Iterator[Batch]:
    """A job stays with those that it follows from, and a batch has so many such families."""
    first_of: dict[Job, Job] = {}
    families: dict[Job, list[Job]] = {}
    for job in filter(belongs, plan.jobs):
        first_of[job] = next((first_of[other] for other in job.inputs if other in first_of), job)
        families.setdefault(first_of[job], []).append(job)
    return _split(rule, list(families.values()), size)


def _split(rule: str, families: list[list[Job]], size: int) -> Iterator[Batch]:
    for start in range(0, len(families), size):
        yield Batch(rule, [job for family in families[start : start + size] for job in family])
