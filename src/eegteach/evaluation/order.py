"""What the time at which a recording was heard gives away of its label.

Electrodes drift and listeners tire, so EEG tells the time. Wherever the time tells the label too,
a model can score with no response to the music.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd

# Each is something that drift could tell a model, as the columns that recordings would share.
CLOCKS = (
    ["place"],
    ["place_in_run"],
    ["sitting", "place"],
    ["subject", "place"],
    ["subject", "place_in_run"],
    ["subject", "sitting"],
    ["subject", "sitting", "run"],
)
COLUMNS = ["order_known", "place_alone", "hearing_adjacent", "hearing_adjacent_by_chance"]


def audit_order(splits: pd.DataFrame, timeline: pd.DataFrame) -> dict[str, float]:
    """`timeline` has the label and moment of each recording whose moment is known."""
    tested = splits["recording"][splits["role"] == "test"]
    known = tested.isin(timeline.index)
    if not known.any():
        return dict.fromkeys(COLUMNS, np.nan) | {"order_known": 0.0}
    folds = pd.concat(_folds(splits, _with_places(timeline)))
    shares = folds.mean()
    by_clock = shares[[str(clock) for clock in CLOCKS]]
    return {"order_known": known.mean(), "place_alone": by_clock.max(), **shares[COLUMNS[2:]]}


def _with_places(timeline: pd.DataFrame) -> pd.DataFrame:
    ordered = timeline.sort_values(["subject", "sitting", "run", "position"])
    sittings = ordered.groupby(["subject", "sitting"])
    numbers = ordered.index.to_series().groupby(sittings.ngroup())
    return ordered.assign(
        place=sittings.cumcount(),
        place_in_run=ordered.groupby(["subject", "sitting", "run"]).cumcount(),
        before=numbers.shift(1, fill_value=-1),
        after=numbers.shift(-1, fill_value=-1),
    )


def _folds(splits: pd.DataFrame, timeline: pd.DataFrame) -> Iterator[pd.DataFrame]:
    for _, fold in splits.groupby("fold"):
        train, test = (
            timeline[timeline.index.isin(fold["recording"][fold["role"] == role])]
            for role in ("train", "test")
        )
        guesses = {str(clock): _guessed(train, test, clock) for clock in CLOCKS}
        yield pd.DataFrame(guesses | _adjacent(train, test, timeline))


def _guessed(train: pd.DataFrame, test: pd.DataFrame, clock: list[str]) -> np.ndarray:
    """The chance of being right by naming the commonest label of other recordings at that time."""
    both = pd.concat([train, test])
    time, (label, classes) = both.groupby(clock).ngroup().to_numpy(), pd.factorize(both["label"])
    counts = np.zeros((time.max(initial=0) + 1, max(len(classes), 1)), int)
    np.add.at(counts, (time[: len(train)], label[: len(train)]), 1)
    votes, true = counts[time[len(train) :]], (np.arange(len(test)), label[len(train) :])
    votes[true] -= test.index.isin(train.index)  # A recording says nothing about itself.
    commonest = (votes == votes.max(axis=1, keepdims=True)) & (votes > 0)
    return commonest[true] / np.maximum(commonest.sum(axis=1), 1)


def _adjacent(
    train: pd.DataFrame, test: pd.DataFrame, timeline: pd.DataFrame
) -> dict[str, np.ndarray]:
    """Whether a trained recording of its label is next to it, and the chance of that if shuffled."""
    sides = test[["before", "after"]]
    alike = sides.apply(lambda side: side.map(train["label"]) == test["label"])
    own = pd.MultiIndex.from_frame(test[["subject", "label"]])
    trained = train.groupby(["subject", "label"]).size().reindex(own, fill_value=0).to_numpy()
    trained = trained - test.index.isin(train.index)
    others = test["subject"].map(timeline["subject"].value_counts()).to_numpy() - 1
    neighbours, missed = (sides >= 0).sum(axis=1).to_numpy(), np.ones(len(test))
    for drawn in range(2):
        unlike = 1 - trained / np.maximum(others - drawn, 1)
        missed *= np.where(neighbours > drawn, unlike.clip(0), 1)
    return {
        "hearing_adjacent": alike.any(axis=1).to_numpy(float),
        "hearing_adjacent_by_chance": 1 - missed,
    }
