"""The section of the report for one protocol."""

from typing import Any

import pandas as pd

from eegteach.evaluation.comparisons import FAMILIES, SHOWN_ENSEMBLES
from eegteach.reading.positions import Positions
from eegteach.report import accuracy, curves, heatmaps, published, scalp
from eegteach.report.parts import Picture, Results, Section, Table, interval, p_value, percent

MOST_ROWS = 150
GROUPS = (("song", "song"), ("subject", "listener"))


def protocol_section(
    results: Results, study: dict[str, Any], by_tempo: list[str], positions: Positions, first: bool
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
            accuracy.ensembles_by_size(results, sorted(set(study["ensemble_sizes"])))
            if has_ensembles
            else None,
            accuracy.teachers_against_seeds(results)
            if len(results.with_role(*SHOWN_ENSEMBLES))
            else None,
        ),
        _group("Which runs differ", *(heatmaps.mcnemar(results, f) for f in FAMILIES)),
        _group(
            "Listening time",
            curves.listening_time(results, best["model"]),
            *(heatmaps.listening_time(results, best["model"], *by) for by in GROUPS),
        ),
        _group("Pooled hearings", curves.over_trials(results)),
        _group("What was learned", *scalp.learned_patterns(results, positions)),
        _group("Learning", curves.learning(results)),
        _group(
            "Errors",
            heatmaps.confusion(results, best["model"], by_tempo),
            *(heatmaps.breakdown(results, *by) for by in GROUPS),
        ),
        _group("The figures in full", _score_table(results, best)),
    ]
    shown = [group for group in groups if group.parts]
    # After the first protocol, only the main figure is open, so that the page stays short.
    folded = [Section(g.title, g.parts, folded=g is shown[-1] or not first) for g in shown[1:]]
    return Section(results.title, [results.wording.explanation, shown[0], *folded])


def _group(title: str, *parts: Picture | Table | Section | str | None) -> Section:
    return Section(title, [part for part in parts if part is not None])


def _score_table(results: Results, best: pd.Series) -> Table:
    scores, left_out = results.drawn(MOST_ROWS, "single", "sweep", "control", *SHOWN_ENSEMBLES)
    runs = results.runs[["teacher", "precision"]].reindex(scores.index).fillna("–")

    def row(model: str, score: pd.Series) -> list[str]:
        is_best = model == best["model"]
        return [
            model.replace("+", " + "),
            percent(score["accuracy"]),
            interval(score),
            *("–" if pd.isna(v) else f"{v:.3f}" for v in score[["precision", "f1", "kappa"]]),
            "–"
            if is_best
            else p_value(results.comparison(model, best["model"])["p_mid"])
            .removeprefix("p ")
            .removeprefix("= "),
            *runs.loc[model],
        ]

    return Table(
        [
            "Model",
            "Accuracy",
            "95% interval",
            "Precision",
            "F1",
            "Kappa",
            "Mid-p",
            "Teacher",
            "Arithmetic",
        ],
        [row(model, score) for model, score in scores.iterrows()],
        f"Precision and F1 are means over classes. Mid-p is McNemar's, against {best['model']}, "
        f"uncorrected. If segments were independent, guessing would pass {percent(best['chance_limit'])} "
        f"once in a thousand times. Further ensembles are in scores.parquet.{left_out}",
    )
