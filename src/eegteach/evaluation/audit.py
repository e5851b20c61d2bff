"""What each split lets a model see of its test excerpts."""

import numpy as np
import pandas as pd


def audit(splits: pd.DataFrame, labels: pd.Series) -> pd.DataFrame:
    """One row of shares of the test excerpts, over all folds of a protocol."""
    labelled = splits.assign(label=labels[splits["recording"]].to_numpy())
    folds = pd.concat(_fold(fold) for _, fold in labelled.groupby("fold"))
    return folds.mean().to_frame().T.assign(test_excerpts=len(folds))


def _fold(fold: pd.DataFrame) -> pd.DataFrame:
    train, test = fold[fold["role"] == "train"], fold[fold["role"] == "test"]
    seen = set(zip(train["recording"], train["excerpt"], strict=True))
    places = zip(test["recording"], test["excerpt"], strict=True)
    return pd.DataFrame(
        {
            "recording_in_training": test["recording"].isin(train["recording"]),
            "listener_in_training": test["subject"].isin(train["subject"]),
            "neighbour_in_training": [(r, n - 1) in seen or (r, n + 1) in seen for r, n in places],
            "listener_alone": _by_listener_alone(train, test),
        }
    )


def _by_listener_alone(train: pd.DataFrame, test: pd.DataFrame) -> np.ndarray:
    """The chance of being right by naming a listener's commonest training label."""
    counts = pd.crosstab(train["subject"], train["label"])
    commonest = counts.eq(counts.max(axis=1), axis=0)
    guesses = commonest.div(commonest.sum(axis=1), axis=0).stack()
    return guesses.reindex(
        pd.MultiIndex.from_frame(test[["subject", "label"]]), fill_value=0
    ).to_numpy()
