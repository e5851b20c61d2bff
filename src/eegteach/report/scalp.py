"""Figures of spatial patterns and their time courses."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from eegteach.reading.positions import Positions
from eegteach.report import style
from eegteach.report.parts import Picture, Results, Section, percent
from eegteach.support.files import read_table

SHOWN_S = 10
SHOWN_CLASSES = 16


def average(path: Path, positions: Positions) -> Section:
    maps, lags = read_table(path), read_table(path.with_name("lags.parquet"))
    weights = {
        f"Component {number}: {percent(own['variance'].iloc[0])}": own.set_index("channel")[
            "weight"
        ]
        for number, own in maps.groupby("component")
    }
    courses = read_table(path.with_name("courses.parquet")).rename(columns={"song": "name"})
    parts = [
        _maps(
            weights,
            positions,
            "The leading components of the grand average, with their shares of its variance.",
        ),
        _courses(
            {f"Component {number}": own for number, own in courses.groupby("component")},
            "Each component's time course for each song, on one scale.",
        ),
    ]
    return Section("The grand average", [*parts, *([_lags(lags)] if len(lags) else [])])


def learned_patterns(results: Results, positions: Positions) -> Iterator[Section]:
    for number, (model, own) in enumerate(results.table("patterns").groupby("model")):
        kinds = dict(list(own.groupby("kind")))
        titles = {"filter": "Filter", "forward": "Forward model"}
        weights = {title: kinds[kind].set_index("name")["value"] for kind, title in titles.items()}
        caption = (
            f"The spatial filter of {model}, over all folds. The forward model shows the source."
        )
        temporal = _courses(
            {"Classifier weights": kinds["temporal"]},
            f"The pattern that {model} looks for in the filter's output.",
        )
        yield Section(model, [_maps(weights, positions, caption), temporal], folded=number > 0)


def _maps(weights: dict[str, pd.Series], positions: Positions, caption: str) -> Picture:
    drawn = style.figure(2.6, style.NARROW)
    panels = drawn.subplots(1, len(weights), squeeze=False)[0]
    for axes, (title, values) in zip(panels, weights.items(), strict=True):
        placed = values[values.index.isin(list(positions))]
        if on_scalp := len(placed) >= max(4, len(values) / 2):
            _topography(axes, placed, positions)
        else:
            axes.bar(range(1, len(values) + 1), values, color=style.BLUE)
            axes.set(xlabel="Channel", ylabel="Weight")
        axes.set_title(title)
    note = (
        "Red is positive and blue negative."
        if on_scalp
        else "The electrodes' positions are not known."
    )
    return style.picture(drawn, f"{caption} {note}")


def _topography(axes: style.Axes, values: pd.Series, positions: Positions) -> None:
    import mne

    montage = mne.channels.make_dig_montage(
        {name: positions[name] for name in values.index}, coord_frame="head"
    )
    with mne.use_log_level("error"):
        info = mne.create_info(list(values.index), 1, "eeg").set_montage(montage)
        limit = values.abs().max()
        mne.viz.plot_topomap(
            values.to_numpy(), info, axes=axes, cmap="RdBu_r", vlim=(-limit, limit), show=False
        )


def _courses(panels: dict[str, pd.DataFrame], caption: str) -> Picture:
    shown = {title: own[own["time_s"] <= SHOWN_S] for title, own in panels.items()}
    names = sorted(set(next(iter(shown.values()))["name"]), key=lambda n: (len(n), n))[
        :SHOWN_CLASSES
    ]
    spacing = 6 * max(own["value"].std() for own in shown.values()) or 1
    drawn = style.figure(1 + 0.38 * len(names))
    all_axes = drawn.subplots(1, len(shown), sharey=True, squeeze=False)[0]
    for axes, (title, own) in zip(all_axes, shown.items(), strict=True):
        for row, name in enumerate(names):
            line = own[own["name"] == name]
            axes.plot(
                line["time_s"], line["value"] / spacing - row, color=style.BLUE, linewidth=0.7
            )
        axes.set(title=title, xlabel="Time in the song (s)")
        axes.set_yticks(-np.arange(len(names)), map(style.short, names))
    return style.picture(drawn, caption)


def _lags(lags: pd.DataFrame) -> Picture:
    features = list(dict.fromkeys(lags["feature"]))
    drawn, lines = style.figure(2.9 + 0.07 * len(features)), {}
    panels = drawn.subplots(1, lags["component"].max(), sharey=True, squeeze=False)[0]
    for (number, feature), own in lags.groupby(["component", "feature"]):
        look = style.line_style(features.index(feature))
        (lines[feature],) = panels[number - 1].plot(own["lag_s"], own["r"], **look)
    for number, axes in enumerate(panels, start=1):
        axes.axhline(0, color=style.INK, linestyle=(0, (2, 3)), linewidth=1)
        axes.set(title=f"Component {number}", xlabel="Lag of the EEG (s)")
    panels[0].set_ylabel("Correlation")
    style.legend_below(drawn, lines)
    return style.picture(
        drawn, "How each component follows the audio's envelope and any event profile."
    )
