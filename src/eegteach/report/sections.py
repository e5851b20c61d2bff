"""The section of the report for one protocol."""

from typing import Any

import pandas as pd

from eegteach.evaluation.comparisons import FAMILIES, SHOWN_ENSEMBLES
from eegteach.report import accuracy, curves, heatmaps, published
from eegteach.report.parts import Picture, Results, Section, Table, interval, percent

EXPLANATIONS = {
    "excerpts": "The published protocol: a quarter of each song's excerpts is held out, so other "
    "pieces of the same recordings are in training.",
    "repeats": "Whole hearings are held out. Other hearings by the same people are in training.",
    "listeners": "Whole listeners are held out. Nothing of theirs is in training.",
    "songs": "Listeners and songs are held out together, and every song is a candidate. Only "
    "methods that score from audio take part.",
}


def protocol_section(
    results: Results, study: dict[str, Any], by_tempo: list[str], first: bool
) -> Section:
    best = results.best("single" if len(results.with_role("single")) else "control")
    assert best is not None
    has_ensembles = results.scores["members"].max() > 1
    groups = [
        _group("Single models", accuracy.single_models(results)),
        _group("Beside the published figures", published.table(results, study["published"])),
        _group("Sweeps", *curves.sweeps(results)),
        _group(
            "Ensembles",
            accuracy.ensembles_by_size(results) if has_ensembles else None,
            accuracy.teachers_against_seeds(results)
            if len(results.with_role(*SHOWN_ENSEMBLES))
            else None,
        ),
        _group("Which differences hold", *(heatmaps.mcnemar(results, f) for f in FAMILIES)),
        _group("Listening time", curves.listening_time(results, best["model"])),
        _group("Learning", curves.learning(results)),
        _group(
            "Errors",
            heatmaps.confusion(results, best["model"], by_tempo),
            heatmaps.breakdown(results, "song", "song"),
            heatmaps.breakdown(results, "subject", "listener"),
        ),
        _group("The figures in full", _score_table(results)),
    ]
    shown = [group for group in groups if group.parts]
    # After the first protocol, only the main figure is open, so that the page stays short.
    folded = [Section(g.title, g.parts, folded=g is shown[-1] or not first) for g in shown[1:]]
    return Section(results.title, [EXPLANATIONS[results.protocol], shown[0], *folded])


def _group(title: str, *parts: Picture | Table | str | None) -> Section:
    return Section(title, [part for part in parts if part is not None])


def _score_table(results: Results) -> Table:
    scores = results.with_role("single", "sweep", "control", *SHOWN_ENSEMBLES)
    runs = results.runs[["teacher", "precision"]].reindex(scores.index).fillna("–")
    return Table(
        ["Model", "Accuracy", "95% interval", "Precision", "F1", "Kappa", "Teacher", "Arithmetic"],
        [
            [
                model,
                percent(score["accuracy"]),
                interval(score),
                *("–" if pd.isna(v) else f"{v:.3f}" for v in score[["precision", "f1", "kappa"]]),
                *runs.loc[model],
            ]
            for model, score in scores.iterrows()
        ],
        "Precision and F1 are means over classes. Every ensemble is in scores.parquet.",
    )
