"""A paper's figures beside the measured ones."""

from typing import Any

from eegteach.report.parts import Results, Table, interval, percent


def table(results: Results, published: dict[str, Any] | None) -> Table | None:
    if not published or published["protocol"] != results.protocol:
        return None
    scores, source = results.scores, published["source"]
    figures = {"+".join(sorted(name.split("+"))): x for name, x in published["accuracy"].items()}
    rows = [
        [
            name.replace("+", " + "),
            percent(figures[name]),
            percent(score["accuracy"]),
            interval(score),
        ]
        for name, score in scores[scores["model"].isin(figures)].iterrows()
    ]
    header = ["Model", f"Published ({source})", "Measured here", "95% interval"]
    caption = f"The published column is quoted from {source}. This study did not compute it."
    return Table(header, rows, caption) if rows else None
