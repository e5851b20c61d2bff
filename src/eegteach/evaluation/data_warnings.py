"""Faults of the recordings and the audio, which no split can mend."""

from pathlib import Path

import pandas as pd

from eegteach.corpus.quality import COUNTING, IMPOSSIBLE
from eegteach.corpus.store import Store
from eegteach.evaluation.warnings import COLUMNS
from eegteach.reading.eeg.units import is_impossible
from eegteach.support.files import read_table


def data_warnings(store: Store, channels: Path) -> pd.DataFrame:
    """What no split can mend, so it is said of each."""
    notes = store.recordings["notes"].explode().dropna().unique()
    found = [("channel", note) for note in notes if note.startswith(COUNTING[:30])]
    if len(odd := store.recordings[store.recordings["amplitude_uv"].map(is_impossible)]):
        first = odd.iloc[0]
        which = f"In {len(odd)} recording(s), such as {first['subject']}, {first['song']}"
        found.append(("amplitude", f"{which} ({first['amplitude_uv']:.2g} µV): {IMPOSSIBLE}"))
    return pd.concat([read_table(channels), pd.DataFrame(found, columns=COLUMNS[2:], dtype=str)])


def audio_warnings(alignment: Path, offsets_s: dict[str, float]) -> pd.DataFrame:
    """They are about no split, so they have no protocol or target."""
    verdicts = read_table(alignment)
    messages = [
        f"The audio of song {song.song} seems to start at another point than what was played. Try "
        f"setting its dataset.audio_offset_s to {offsets_s.get(song.song, 0) + song.shift_s:.2f}."
        + ("" if song.unique else " The music repeats, so other values may fit as well.")
        for song in verdicts[verdicts["verdict"] == "shifted"].itertuples()
    ]
    return pd.DataFrame([("", "", "audio", text) for text in messages], columns=COLUMNS, dtype=str)
