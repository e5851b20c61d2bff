"""The stage that writes every result table."""

from collections.abc import Callable
from itertools import groupby
from pathlib import Path

import pandas as pd

from eegteach.corpus.store import Store
from eegteach.evaluation import comparisons, pooling, scores, training
from eegteach.evaluation.audit import audit
from eegteach.evaluation.contest import Contest
from eegteach.study.runs import Run
from eegteach.support.files import read_table, write_table

SPLIT_COLUMNS = ["protocol", "fold", "subject", "song", "repeat", "excerpt", "role"]


def evaluate(
    out: Path, store: Path, runs: list[Run], splits: list[Path], ensemble_sizes: list[int]
) -> None:
    def group(run: Run) -> tuple[str, str]:
        return run.protocol, run.target

    contests = [
        Contest(list(g), ensemble_sizes) for _, g in groupby(sorted(runs, key=group), group)
    ]
    split_table = pd.concat(map(read_table, splits), ignore_index=True)
    write_table(out.with_name("splits.parquet"), split_table[SPLIT_COLUMNS])

    def audited(contest: Contest) -> pd.DataFrame:
        own = split_table[split_table["protocol"] == contest.protocol]
        return audit(own, Store(store).labels(contest.target))

    for name, make in {**TABLES, "audit": audited}.items():
        write_table(out.with_name(f"{name}.parquet"), _for_each(contests, make))
    write_table(out, _for_each(contests, scores.scores))


def _for_each(contests: list[Contest], make: Callable[[Contest], pd.DataFrame]) -> pd.DataFrame:
    parts = [make(contest).assign(target=contest.target) for contest in contests]
    for part, contest in zip(parts, contests, strict=True):
        part.insert(0, "protocol", contest.protocol)
    return pd.concat(parts, ignore_index=True)


def _runs(contest: Contest) -> pd.DataFrame:
    files = {"logits", "pretraining", "training", "protocol", "sweep"}
    return pd.DataFrame(run.model_dump(exclude=files) for run in contest.runs)


TABLES = {
    "predictions": scores.predictions,
    "breakdown": scores.breakdown,
    "listening_time": pooling.listening_time,
    "sweeps": scores.sweeps,
    "confusion": scores.confusion,
    "comparisons": comparisons.comparisons,
    "complementarity": comparisons.complementarity_by_group,
    "runs": _runs,
    "curves": training.curves,
    "patterns": training.patterns,
    "trial_pooling": pooling.over_trials,
}
