"""Figures that are lines."""

from eegteach.report import style
from eegteach.report.parts import Picture, Results

PANELS = (
    ("pretraining", "teacher_loss", "Pretraining", "Teacher loss (nats)"),
    ("training", "loss", "Training", "Loss"),
    ("training", "accuracy", "Training", "Accuracy on training batches"),
)


def learning(results: Results) -> Picture | None:
    scores = results.with_role("single", "control")
    curves = results.table("curves")
    curves = curves[curves["model"].isin(scores["model"])]
    panels = [
        p for p in PANELS if p[1] in curves[curves["phase"] == p[0]].dropna(axis=1, how="all")
    ]
    if curves.empty:
        return None
    models = list(dict.fromkeys(curves["model"]))
    drawn, lines = style.figure(2.9 + 0.07 * len(models)), {}
    for axes, (phase, column, title, label) in zip(
        drawn.subplots(1, len(panels), squeeze=False)[0], panels, strict=True
    ):
        for model, own in curves[curves["phase"] == phase].groupby("model"):
            look = style.line_style(models.index(model)) | {"marker": "o" if len(own) == 1 else ""}
            (lines[model],) = axes.plot(own["epoch"], own[column], **look)
        axes.set(title=title, xlabel="Epoch", ylabel=label)
        if column == "accuracy":
            style.accuracy_axis(axes, scores["chance"].iloc[0], label)
    style.legend_below(drawn, dict(sorted(lines.items())))
    return style.picture(
        drawn,
        "Learning curves on training data, averaged over folds; the dotted line is chance. "
        "The last epoch's weights are tested, and held-out data choose nothing.",
    )
