"""Whether a teacher predicts the EEG better than the same teacher does when it is shifted in time."""

import numpy as np
import pandas as pd
from scipy import stats

from eegteach.evaluation.statistics import ALPHA, holm

FIGURES = ["r", "gain", "ci_low", "ci_high", "p", "p_holm"]
EMPTY = pd.DataFrame(columns=["teacher", "baseline", *FIGURES], dtype=str).astype(
    dict.fromkeys(FIGURES, float)
)


def encoding_table(fits: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The table and each listener's gain, from `r` for each listener and shift, and `without` any."""
    rows, listeners = [], []
    for (teacher, baseline), own in fits.groupby(["teacher", "baseline"]):
        r = own.pivot(index="subject", columns="shift", values="r")
        real, shifted = r.pop(0), r
        # A shifted teacher can do a little harm, and doing none is no gain.
        controls = shifted.mean(axis=1), own.groupby("subject")["without"].first()
        gains = real - max(controls, key=pd.Series.mean)
        rows.append([teacher, baseline, real.mean(), *_tested(gains, shifted.mean(axis=0))])
        listeners.append(pd.DataFrame({"teacher": teacher, "r": real, "gain": gains}).reset_index())
    table = pd.DataFrame(rows, columns=EMPTY.columns[:-1])
    tested = table["p"].dropna()
    table["p_holm"] = pd.Series(holm(tested.to_numpy()), tested.index, float)
    return table, pd.concat(listeners)


def _tested(gains: pd.Series, by_shift: pd.Series) -> tuple[float, float, float, float]:
    """The mean gain, its interval, and twice the one-sided p, which agrees with that interval.

    All listeners heard the same songs, so they share the luck of a teacher that happens to fit those.
    The spread between the shifts shows that luck. The gain must stand out from it as well as from the
    spread between listeners.
    """
    mean = gains.mean()
    if len(gains) < 2:
        return mean, np.nan, np.nan, np.nan
    errors = np.array([gains.sem(), by_shift.std() * np.sqrt(1 + 1 / len(by_shift))]) + 1e-9
    freedom = np.array([len(gains), len(by_shift)]) - 1
    reach = (errors * stats.t.isf(ALPHA / 2, freedom)).max()
    return mean, mean - reach, mean + reach, min(2 * stats.t.sf(mean / errors, freedom).max(), 1)
