"""Protocols: which excerpts each fold trains and tests on. They never see a signal."""

from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from eegteach.errors import UserError
from eegteach.files import read_table, write_table

Folds = Iterator[tuple[np.ndarray, np.ndarray]]  # Masks of training and test excerpts.
TEST_SHARE = 0.25


def split(out: Path, excerpts: Path, protocol: str, folds: int, seed: int) -> None:
    write_table(out, split_table(read_table(excerpts), protocol, folds, seed))


def split_table(excerpts: pd.DataFrame, protocol: str, folds: int, seed: int) -> pd.DataFrame:
    parts = [
        excerpts.assign(protocol=protocol, fold=fold, role=np.where(test, "test", "train"))[
            train | test
        ]
        for fold, (train, test) in enumerate(PROTOCOLS[protocol](excerpts, folds, seed))
    ]
    return pd.concat(parts, ignore_index=True)


def _excerpts(table: pd.DataFrame, folds: int, seed: int) -> Folds:
    from sklearn.model_selection import train_test_split

    rows = np.arange(len(table))
    try:
        _, held_out = train_test_split(
            rows, test_size=TEST_SHARE, random_state=seed, stratify=table["song"].to_numpy(object)
        )
    except ValueError:
        counts = table["song"].value_counts()
        raise UserError(
            f"protocols: 'excerpts' holds out a quarter of each song, but '{counts.idxmin()}' has "
            f"only {counts.min()} excerpt(s). Lower excerpt_s, or add recordings."
        ) from None
    test = np.isin(rows, held_out)
    yield ~test, test


PROTOCOLS: dict[str, Callable[[pd.DataFrame, int, int], Folds]] = {
    "excerpts": _excerpts,
}
