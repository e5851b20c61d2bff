"""Does each audio file start where the sound that was played did? Nothing is fitted from this."""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy import signal

from eegteach.analyses.signals import SongMeans
from eegteach.audio import read_audio
from eegteach.corpus.filters import band_pass
from eegteach.corpus.store import Store
from eegteach.support.files import write_table
from eegteach.teachers.envelope import FRAME_RATE, loudness

BAND_HZ = (1, 10)
SEARCH_S = 10
EXPECTED_S = (-0.05, 0.5)  # Where a response to a sound can peak.
USUAL_LAG_S = 0.15
CLEAR = 4.5  # Standard deviations of the noise that a peak must reach,
BETTER = 2.5  # and by which it must beat every expected lag.


def check(out: Path, store: Path, audio: dict[str, Path]) -> None:
    """Write one verdict for each song, and its correlation at each lag to `lags.parquet`."""
    songs = SongMeans(Store(store), FRAME_RATE, BAND_HZ)
    main, curves = songs.main_filter(), []
    for song, mean in songs.means.items():
        envelope = loudness(*read_audio(audio[song]))
        curves.append(_correlate(main @ mean, main @ songs.noise[song], envelope).assign(song=song))
    verdicts = pd.DataFrame(map(_verdict, curves))
    aligned = verdicts["lag_s"][verdicts["verdict"] == "aligned"]
    usual = aligned.median() if len(aligned) else USUAL_LAG_S
    verdicts["shift_s"] = (usual - verdicts["lag_s"]).where(verdicts["verdict"] == "shifted")
    write_table(out.with_name("lags.parquet"), pd.concat(curves))
    write_table(out, verdicts)


def _correlate(response: np.ndarray, noise: np.ndarray, envelope: np.ndarray) -> pd.DataFrame:
    heard = band_pass(envelope, FRAME_RATE, BAND_HZ, order=2)[
        : len(response) + SEARCH_S * FRAME_RATE
    ]
    scale = len(response) * response.std() * heard.std() or 1
    # An envelope frame is centred half a frame after the EEG sample of the same number.
    lag_s = (signal.correlation_lags(len(response), len(heard)) - 0.5) / FRAME_RATE
    r, by_chance = (signal.correlate(part, heard) / scale for part in (response, noise))
    curve = pd.DataFrame({"lag_s": lag_s, "r": r, "noise": by_chance})
    return curve[np.abs(lag_s) <= min(SEARCH_S, max(1, len(response) / FRAME_RATE / 2))]


def _verdict(curve: pd.DataFrame) -> dict[str, object]:
    size, noise = curve["r"].abs(), curve["noise"].std()
    expected = size[curve["lag_s"].between(*EXPECTED_S)]
    if size.max() > CLEAR * noise and size.max() - expected.max() > BETTER * noise:
        verdict, peak = "shifted", size.idxmax()
    else:
        verdict = "aligned" if expected.max() > CLEAR * noise else "unclear"
        peak = expected.idxmax()
    return {**curve.loc[peak, ["song", "lag_s", "r"]], "noise": noise, "verdict": verdict}
