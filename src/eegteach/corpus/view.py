"""The store as one model reads it."""

import numpy as np
import pandas as pd

from eegteach.corpus.store import Store


class View:
    """Reads EEG by stimulus time: a segment's samples lie `delay_s` after the sound."""

    def __init__(self, store: Store, delay_s: float) -> None:
        self.store = store
        self.delay = store.samples(delay_s)

    def cut(self, recordings: np.ndarray, starts: np.ndarray, length: int) -> np.ndarray:
        """Segments × channels × samples."""
        spans = zip(recordings, starts + self.delay, strict=True)
        return np.stack([self.store.eeg[row][:, start : start + length] for row, start in spans])

    def recording(self, row: int) -> np.ndarray:
        """A copy of one whole recording."""
        return np.array(self.store.eeg[row][:, self.delay :])

    def read(self, table: pd.DataFrame) -> np.ndarray:
        """The EEG of each row of an excerpt or window table."""
        length = int(table["length"].iloc[0])
        return self.cut(table["recording"].to_numpy(), table["start"].to_numpy(), length)
