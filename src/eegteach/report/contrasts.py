"""The answers to a study's questions, in words and with every seed drawn."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from matplotlib.ticker import PercentFormatter

from eegteach.report import style
from eegteach.report.parts import Picture, Results, Table, p_value

MOST_SHOWN = 12
COLOURS = {"better": style.BLUE, "worse": style.RED}


def sentences(results: Results) -> Iterator[str]:
    asked = results.table("contrasts")
    judged = asked[asked["verdict"] != "too few seeds"]
    for row in judged.sort_values("p_holm", kind="stable")[:MOST_SHOWN].itertuples():
        yield _verdict(row)
    if len(judged) > MOST_SHOWN:
        yield f"{len(judged) - MOST_SHOWN} more are in contrasts.parquet."
    if len(unjudged := asked.drop(judged.index)):
        pairs = "; ".join((unjudged["a"] + " against " + unjudged["b"])[:MOST_SHOWN])
        yield f"Too few seeds for a verdict, since a network needs three: {pairs}."


def _verdict(row: pd.Series) -> str:
    points = f"{_signed(row.difference)} points"
    if pd.isna(row.p):
        return f"One listener cannot show whether {row.a} differs from {row.b} ({points})."
    figures = f"{points} ({_signed(row.ci_low)} to {_signed(row.ci_high)}; {p_value(row.p_holm)})"
    claim = "not shown to differ from" if row.verdict == "not shown" else f"{row.verdict} than"
    return f"{row.a} is {claim} {row.b}: {figures}."


def _signed(share: float) -> str:
    return "–" if pd.isna(share) else f"{100 * share:+.1f}".replace("-", "−")


def table(results: Results) -> Table | None:
    def row(own: pd.Series) -> list[str]:
        figures = [_signed(share) for share in (own.difference, own.ci_low, own.ci_high)]
        p = "–" if pd.isna(own.p_holm) else f"{own.p_holm:.4f}"
        return [own.a, own.b, *figures, p, own.verdict]

    rows = [row(own) for own in results.table("contrasts").itertuples()]
    header = ["Model", "Against", "Difference", "From", "To", "Corrected p", "Verdict"]
    caption = f"The contrasts, in points of accuracy, with their 95% intervals{results.scope}."
    return Table(header, rows, caption, names=2) if rows else None


def figure(results: Results) -> Picture:
    shown = results.table("contrasts").sort_values("p_holm", kind="stable")[:MOST_SHOWN]
    models = list(dict.fromkeys([*shown["a"], *shown["b"]]))
    drawn = style.figure(0.9 + 0.3 * max(len(models), 1.4 * len(shown)))
    seeds, gaps = drawn.subplots(1, 2)
    for row, model in enumerate(models):
        accuracy = results.scores["accuracy"][results.runs.index[results.runs["model"] == model]]
        spread = np.linspace(-0.25, 0.25, len(accuracy) + 2)[1:-1]
        seeds.plot(accuracy, row + spread, "o", color=style.SKY, markersize=5)
        seeds.vlines(accuracy.mean(), row - 0.3, row + 0.3, color=style.INK)
    seeds.set_yticks(range(len(models)), style.model_labels(models))
    seeds.set(ylim=(len(models) - 0.5, -0.5), xlabel="Accuracy of each seed")
    seeds.xaxis.set_major_formatter(PercentFormatter(1))
    seeds.locator_params("x", nbins=4)
    for row, own in enumerate(shown.itertuples()):
        colour = COLOURS.get(own.verdict, style.GREY)
        fill = "none" if pd.isna(own.p) else "full"
        gaps.hlines(row, 100 * own.ci_low, 100 * own.ci_high, color=colour)
        gaps.plot(100 * own.difference, row, "o", color=colour, fillstyle=fill)
    pairs = zip(shown["a"], shown["b"], strict=True)
    gaps.set_yticks(range(len(shown)), [f"{style.short(a)}\n− {style.short(b)}" for a, b in pairs])
    gaps.axvline(0, color=style.INK, linestyle=(0, (2, 3)), linewidth=1)
    gaps.set(ylim=(len(shown) - 0.5, -0.5), xlabel="Difference (points)")
    return style.picture(
        drawn,
        f"{results.title}: every seed with its model's mean, and each difference with its 95% "
        f"interval over {results.unit.plural} and seeds. Grey is not shown to differ, and hollow is "
        "untested.",
    )
