"""Canonical correlation between EEG and teachers. It can name a song that it never trained on."""

from eegteach.fitting.task import Fit, Task
from eegteach.matching import listener
from eegteach.matching.canonical import Canonical
from eegteach.matching.cleaning import cleaned_pieces
from eegteach.matching.sounds import Sounds
from eegteach.study.methods import Cca

load, calibrator = listener.scorer, listener.Calibrator


def fit(settings: Cca, task: Task) -> Fit:
    table, cleaned, cleaning = cleaned_pieces(settings, task)
    sounds = Sounds(task, settings.filtered_hz)
    return Fit(cleaning | Canonical(settings, task.card, table, cleaned, sounds).fitted())
