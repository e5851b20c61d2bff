"""Accuracy against listening time, by pooling consecutive segments of an excerpt."""

import numpy as np
import pandas as pd

from eegteach.evaluation.contest import Contest

EXCERPT = ["fold", "recording", "excerpt"]


def running_decisions(chances: np.ndarray) -> dict[str, np.ndarray]:
    """For … × segments × classes of probabilities, each rule's answer after every segment."""
    count = chances.shape[-2]
    votes = chances.argmax(axis=-1)[..., None] == np.arange(chances.shape[-1])
    earliness = np.maximum.accumulate(votes * np.linspace(0.5, 0.1, count)[:, None], axis=-2)
    evidence = {
        "mean": np.cumsum(chances, axis=-2),
        "max": np.maximum.accumulate(chances, axis=-2),
        "majority": np.cumsum(votes, axis=-2) + earliness,  # A tie goes to the earlier segment.
        "product": np.cumsum(np.log(chances + 1e-300), axis=-2),
    }
    return {rule: scores.argmax(axis=-1) for rule, scores in evidence.items()}


def listening_time(contest: Contest) -> pd.DataFrame:
    parts = []
    for name, table in contest.pooling.items():
        count = len(table) // table.groupby(EXCERPT).ngroups
        chances = contest.probabilities(table).reshape(-1, count, len(contest.classes))
        labels = contest.classes.get_indexer(table["label"][::count])[:, None]
        seconds = (table["end_s"][:count] - table["start_s"].iloc[0]).round(3).to_numpy()
        for first in range(count):
            for rule, answers in running_decisions(chances[:, first:]).items():
                accuracy = (answers == labels).mean(axis=0)
                parts += [(name, rule, *point) for point in zip(seconds, accuracy, strict=False)]
    points = pd.DataFrame(parts, columns=["model", "rule", "seconds", "accuracy"])
    return points.groupby(["model", "rule", "seconds"], as_index=False).mean()
