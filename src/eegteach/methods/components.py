"""Match a segment with the training listeners' mean response to each song. It needs no audio."""

from eegteach.fitting.task import Fit, Task
from eegteach.matching import listener
from eegteach.matching.cleaning import cleaned_pieces
from eegteach.matching.components import fit_reliable
from eegteach.study.methods import Components

load, calibrator = listener.scorer, listener.Calibrator


def fit(settings: Components, task: Task) -> Fit:
    table, cleaned, cleaning = cleaned_pieces(settings, task)
    return Fit(cleaning | fit_reliable(settings, task.card, table, cleaned))
