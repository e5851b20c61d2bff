"""Match a segment with the training listeners' mean response to each song. It needs no audio."""

from eegteach.fitting import matching
from eegteach.fitting.reliable import fit_reliable
from eegteach.fitting.task import Fit, Task
from eegteach.study.methods import Components

load = matching.load


def fit(settings: Components, task: Task) -> Fit:
    return Fit(fit_reliable(settings, task.card, *matching.cleaned_pieces(settings, task)))
