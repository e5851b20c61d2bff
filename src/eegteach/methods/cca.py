"""Canonical correlation between EEG and teachers. It can name a song that it never trained on."""

from eegteach.fitting import matching
from eegteach.fitting.canonical import Canonical
from eegteach.fitting.sounds import sounds_of
from eegteach.fitting.task import Fit, Task
from eegteach.study.methods import Cca

load = matching.load


def fit(settings: Cca, task: Task) -> Fit:
    sounds = sounds_of(task.teachers, task.card, settings.band_hz)
    table, cleaned = matching.cleaned_pieces(settings, task)
    return Fit(Canonical(settings, task.card, table, cleaned, sounds).fitted())
