"""What a study's design leaves open. Each warning says what the split cannot tell."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from eegteach.evaluation.contest import Contest, Entry
from eegteach.evaluation.statistics import p_above
from eegteach.study.models import RELABELLING

COLUMNS = ["protocol", "target", "kind", "message"]
LEVEL = 0.005  # Strict, since people learn to ignore a warning that also comes on sound designs.
LISTENER_MARGIN = 0.1
ORDER_MARGIN = 0.05
NEARLY_ALWAYS = 0.9  # Of the way from chance to certainty.


def design_warnings(contest: Contest, audit: pd.Series) -> pd.DataFrame:
    found = [*_order(contest, audit), *_control(contest, audit), *_listener(contest, audit)]
    return pd.DataFrame(found, columns=COLUMNS[2:], dtype=str)


def _order(contest: Contest, audit: pd.Series) -> Iterator[tuple[str, str]]:
    recordings = len(contest.segments[["subject", "song", "repeat"]].drop_duplicates())
    known = recordings * audit["order_known"]
    if _stands_out(audit["place_alone"], max(_chance(contest), audit["listener_alone"]), known):
        yield (
            "order",
            f"This split cannot tell the {contest.target} from the time at which it was heard. A "
            f"recording's place in the order, with no EEG, names it {audit['place_alone']:.0%} of "
            f"the time, where chance is {_chance(contest):.0%}, so drift or fatigue could score. "
            "Only recordings in another order for each listener and sitting can settle it.",
        )
    adjacent, by_chance = audit[["hearing_adjacent", "hearing_adjacent_by_chance"]]
    if _stands_out(adjacent, by_chance, known):
        yield (
            "back_to_back",
            f"This split cannot tell the {contest.target} from a stretch of the sitting. "
            f"{adjacent:.0%} of the tested recordings were heard right next to a trained one of "
            f"the same {contest.target}, against {by_chance:.0%} in a shuffled order, so slow "
            "drift could score.",
        )


def _stands_out(share: float, expected: float, recordings: float) -> bool:
    """Clearly more than a shuffled order gives, or nearly always, be it by luck in a small study."""
    if not share > expected + ORDER_MARGIN:
        return False
    # Two recordings that agree are each right about the other, which doubles the variance.
    by_luck = 3 * np.sqrt(2 * expected * (1 - expected) / recordings)
    return share - expected >= min(by_luck, NEARLY_ALWAYS * (1 - expected))


def _control(contest: Contest, audit: pd.Series) -> Iterator[tuple[str, str]]:
    if (control := _scoring_control(contest)) is None:
        return
    evidence = (
        "A control whose labels are shuffled for each listener reaches "
        f"{control.correct.mean():.1%}, where its chance is {contest.chance(control):.1%}."
    )
    if audit["recording_in_training"]:
        yield (
            "recording",
            "This split cannot tell a response to the music from a recording's own steady "
            f"character, since pieces of one recording are on both sides. {evidence} Recognising "
            "recordings would give that, and so would listeners who each respond in their own way.",
        )
    elif audit["order_known"] < 1:  # Where it is known, the audit of the order has the answer.
        yield (
            "order_unknown",
            "This split cannot tell each listener's own response to the music from drift between "
            f"hearings that came back to back, since their order is unknown. {evidence}",
        )


def _scoring_control(contest: Contest) -> Entry | None:
    """The best relabelled control that is clearly above chance."""
    if contest.protocol not in ("excerpts", "repeats"):  # It has nothing of a new listener's.
        return None
    unit = ["subject", "song", "repeat"] + ["excerpt"] * (contest.protocol == "excerpts")
    held_out = contest.segments.groupby(unit).ngroup().to_numpy()
    scoring = [
        entry
        for entry in contest.singles
        if entry.members[0].control in RELABELLING
        and p_above(
            np.bincount(held_out, entry.correct), np.bincount(held_out), contest.chance(entry)
        )
        < LEVEL
    ]
    return max(scoring, key=lambda entry: entry.correct.mean(), default=None)


def _listener(contest: Contest, audit: pd.Series) -> Iterator[tuple[str, str]]:
    if audit["listener_alone"] > _chance(contest) + LISTENER_MARGIN:
        yield (
            "listener",
            f"This split cannot tell the {contest.target} from the listener. Knowing who listened, "
            f"with no EEG, is right {audit['listener_alone']:.0%} of the time.",
        )


def _chance(contest: Contest) -> float:
    """With the true labels, which a relabelled control does not have."""
    true = [entry for entry in contest.singles if entry.members[0].control not in RELABELLING]
    return contest.chance((true or contest.singles)[0])
