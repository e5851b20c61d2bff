"""The sections on tempo and on the envelope."""

from pathlib import Path

import numpy as np
import pandas as pd

from eegteach.report import style
from eegteach.report.parts import ALPHA, Section, Table, p_value, percent
from eegteach.support.files import read_table


def tempo(path: Path) -> Section:
    summary, recordings = read_table(path), read_table(path.with_name("recordings.parquet"))
    drawn = style.figure(3.4)
    span = np.array([0.9 * recordings["tempo_bpm"].min(), 1.1 * recordings["tempo_bpm"].max()])
    for axes, (method, own) in zip(
        drawn.subplots(1, 2, sharey=True), recordings.groupby("method"), strict=True
    ):
        for factor in (0.5, 1, 2):
            axes.plot(span, factor * span, color=style.GREY, linewidth=1.5 if factor == 1 else 0.7)
        axes.scatter(
            own["tempo_bpm"],
            own["estimate_bpm"],
            14,
            style.BLUE,
            alpha=0.35,
            linewidths=0,
            zorder=3,
        )
        axes.set(
            title=method.capitalize(),
            xlabel="True tempo (BPM)",
            ylabel="Estimate (BPM)",
            ylim=(20, 250),
        )
    table = Table(
        ["Method", "Mean error (BPM)", "By chance", "Within 4%", "By chance"],
        [
            [
                r.method,
                f"{r.error_bpm:.1f}",
                f"{r.chance_error_bpm:.1f}",
                percent(r.close),
                percent(r.chance_close),
            ]
            for r in summary.itertuples()
        ],
        "Half and double the true tempo count as right. Chance sets each estimate against every song.",
    )
    caption = "One point for each recording. The lines are the true tempo, its half and its double."
    return Section("Tempo from the EEG", [table, style.picture(drawn, caption)])


def envelope(path: Path) -> Section:
    summary, listeners = read_table(path), read_table(path.with_name("listeners.parquet"))
    real, control = summary.iloc[0], summary.iloc[1]
    drawn = style.figure(3)
    axes, places = drawn.subplots(), np.arange(len(listeners))
    axes.bar(places - 0.2, listeners["r"], 0.4, color=style.BLUE, label="envelope")
    axes.bar(
        places + 0.2, listeners["control"], 0.4, color=style.GREY, label="time-shifted control"
    )
    axes.axhline(0, color=style.INK, linestyle=(0, (2, 3)), linewidth=1)
    axes.set_xticks(places, map(style.short, listeners["subject"]), rotation=45, ha="right")
    axes.set_ylabel("Correlation")
    drawn.legend(loc="outside upper center", ncols=2)
    held_out = "listeners" if real["held_out"] == "subject" else "songs"
    holds = "holds" if real["p_listeners"] < ALPHA else "is not shown to hold"
    sentence = (
        f"Rebuilt from the EEG of held-out {held_out}, the envelope "
        f"correlates with the true one at {_r(real)}, and with time-shifted copies at {_r(control)}. "
        f"The difference {holds} across listeners ({p_value(real['p_listeners'])})."
    )
    return Section(
        "The envelope from the EEG",
        [sentence, style.picture(drawn, "The mean over each listener's recordings.")],
    )


def _r(row: pd.Series) -> str:
    span = "" if pd.isna(row["ci_low"]) else f" ({row['ci_low']:.3f} to {row['ci_high']:.3f})"
    return f"r = {row['r']:.3f}{span}"
