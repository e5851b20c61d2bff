"""Recordings cut into pieces that do not overlap: the units that a protocol splits."""

from pathlib import Path

import numpy as np
import pandas as pd

from eegteach.corpus.store import Store
from eegteach.support.errors import refuse
from eegteach.support.files import write_table

HEARING = ["subject", "song", "repeat"]


def cut(out: Path, store: Path, excerpt_s: float, delay_s: float) -> None:
    eeg = Store(store)
    recordings = eeg.recordings
    usable = np.minimum(recordings["length"], recordings["samples"] - eeg.samples(delay_s))
    refuse(
        f"{source} gives {max(samples, 0) / eeg.rate_hz:g} s of EEG after the delay of "
        f"{delay_s:g} s, too little for one excerpt of {excerpt_s:g} s. "
        "Lower excerpt_s or eeg.delay_s, or leave the recording out."
        for source, samples in zip(recordings["source"], usable, strict=True)
        if samples < eeg.samples(excerpt_s)
    )
    write_table(out, excerpt_table(recordings[HEARING], usable, eeg.samples(excerpt_s)))


def excerpt_table(hearings: pd.DataFrame, usable: pd.Series, length: int) -> pd.DataFrame:
    table = hearings.loc[hearings.index.repeat(usable // length)]
    table = table.rename_axis("recording").reset_index()
    excerpt = table.groupby("recording").cumcount()
    return table.assign(excerpt=excerpt, start=excerpt * length, length=length)
