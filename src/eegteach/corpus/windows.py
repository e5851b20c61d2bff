"""The segments of each test excerpt that every model scores."""

from pathlib import Path

import numpy as np
import pandas as pd

from eegteach.corpus.store import Store
from eegteach.files import read_table, write_table
from eegteach.study.schema import Window


def slide(out: Path, store: Path, splits: Path, window: Window, segment_s: float) -> None:
    write_table(out, window_table(read_table(splits), Store(store).rate_hz, window, segment_s))


def window_table(
    splits: pd.DataFrame, rate_hz: float, window: Window, segment_s: float
) -> pd.DataFrame:
    """One row for each segment: the centre of a window that slides through a test excerpt."""
    excerpts = splits[splits["role"] == "test"].drop(columns="role")
    excerpt = int(excerpts["length"].iloc[0])
    segment, size = round(segment_s * rate_hz), round(window.size_s * rate_hz)
    offsets = _every(window.stride_s * rate_hz, excerpt - size) + (size - segment) // 2
    table = excerpts.merge(pd.DataFrame({"offset": offsets}), how="cross")
    start = table["start"] + table.pop("offset")
    return table.assign(start=start, length=segment, start_s=start / rate_hz)


def _every(stride: float, last: int) -> np.ndarray:
    """Multiples of a stride up to `last`, each rounded alone so that no error builds up."""
    offsets = np.rint(np.arange(last // stride + 2) * stride).astype(int)
    return offsets[offsets <= last]
