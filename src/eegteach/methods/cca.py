"""Canonical correlation between EEG and teachers. It can name a song that it never trained on."""

from eegteach.fitting.task import Fit, Task
from eegteach.matching import filters
from eegteach.matching.canonical import Canonical
from eegteach.matching.sounds import sounds_of
from eegteach.study.methods import Cca

load = filters.load


def fit(settings: Cca, task: Task) -> Fit:
    sounds = sounds_of(task.teachers, task.card, settings.band_hz)
    table, cleaned = filters.cleaned_pieces(settings, task)
    return Fit(Canonical(settings, task.card, table, cleaned, sounds).fitted())
