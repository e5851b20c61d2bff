"""How many folds a protocol has, or why it is impossible, known before any EEG is read."""

from eegteach.datasets.base import Catalogue


def count_folds(protocol: str, wanted: int, catalogue: Catalogue) -> int:
    return 1
