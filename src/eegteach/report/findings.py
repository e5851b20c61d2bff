"""The report's opening: what the tables say, in plain sentences."""

from collections.abc import Iterator
from dataclasses import dataclass

import pandas as pd

from eegteach.evaluation.units import SONGS
from eegteach.report import contrasts
from eegteach.report.parts import ALPHA, Picture, Results, interval, percent
from eegteach.study.models import RELABELLING

# Kinds of warning that holding out listeners would not mend.
BEYOND_ANY_SPLIT = {"order", "listener", "channel", "copy", "amplitude"}


@dataclass(frozen=True)
class Tile:
    title: str
    figure: str
    lines: list[str]
    look: str


def tiles(all_results: list[Results]) -> Iterator[Tile]:
    for results in all_results:
        if (best := results.best("single")) is not None:
            yield _tile(results.title, best, "warned" if results.warned else "")
        controls = results.scores.loc[results.runs.index[results.runs["control"].isin(RELABELLING)]]
        if results.protocol == "excerpts" and len(controls):
            control = controls.loc[controls["accuracy"].idxmax()]
            yield _tile("Control, with shuffled labels", control, "control")


def headline(all_results: list[Results]) -> Iterator[str]:
    for tile in tiles(all_results):
        yield f"{tile.title}: {tile.figure} ({tile.lines[1]})"
    yield from across_songs(all_results)


def across_songs(all_results: list[Results]) -> Iterator[str]:
    """A sentence for the opening and for the methods, if listeners were not the units."""
    if titles := [results.title.lower() for results in all_results if results.unit == SONGS]:
        where = f" for {' and '.join(titles)}" * (len(titles) < len(all_results))
        yield (
            f"With fewer than six listeners, intervals and tests{where} were taken across songs. "
            "They hold for those who were recorded, and say nothing of other listeners."
        )


def warnings(table: pd.DataFrame, all_results: list[Results]) -> Iterator[tuple[str, str]]:
    """Each message once, after the protocols that it is about."""
    titles = {(results.protocol, results.target): results.title for results in all_results}
    for message, rows in table.groupby("message", sort=False):
        about = set(zip(rows["protocol"], rows["target"], strict=True))
        yield "; ".join(title for pair, title in titles.items() if pair in about), str(message)


def advice(all_results: list[Results]) -> Iterator[str]:
    """For each target that is warned of, a protocol that is not."""
    for target in dict.fromkeys(results.target for results in all_results if results.warned):
        own = [results for results in all_results if results.target == target]
        sound = [r for r in own if not r.warned and r.protocol != "excerpts"]
        sound = sorted(sound, key=lambda results: results.protocol != "listeners")
        kinds = {kind for results in own for kind in results.table("warnings")["kind"]}
        if scored := [(r, best) for r in sound if (best := r.best("single")) is not None]:
            results, best = scored[0]
            verdict = _against_chance(results, best)
            yield f"Go by {results.title.lower()}: {percent(best['accuracy'])}, {verdict}{results.scope}."
        elif kinds & BEYOND_ANY_SPLIT or own[0].listeners < 2 or _tested(own, "listeners"):
            yield f"No protocol here shows that the {target} was named from a response to it."
        else:
            yield "Add 'listeners' to the protocols of the study and its models to see what holds up."


def _tested(all_results: list[Results], protocol: str) -> bool:
    return any(r.protocol == protocol and r.best("single") is not None for r in all_results)


def findings(all_results: list[Results]) -> Iterator[str | Picture]:
    for results in all_results:
        if (best := results.best("single")) is not None:
            yield _accuracy(results, best)
        if answers := list(contrasts.sentences(results)):
            caveat = ", with the warning above" * results.warned
            yield f"Contrasts for {results.title.lower()}{results.scope}{caveat}: {' '.join(answers)}"
            yield contrasts.figure(results)
    yield from _caveats(all_results)


def _caveats(all_results: list[Results]) -> Iterator[str]:
    yield from across_songs(all_results)
    runs = pd.concat(results.runs for results in all_results)
    if told := sorted(set(runs["parent"][runs["knows_position"]])):
        yield (
            f"These models are told where in the song each segment starts: {', '.join(told)}. "
            "That is an easier task than naming the song from the EEG alone."
        )
    pretrained = runs["teacher"].notna() & (runs["method"] == "transformer")
    if pretrained.any() and all(results.table("contrasts").empty for results in all_results):
        yield (
            "Nothing here says whether a teacher helps. Add the same model without its teacher, "
            "or name a pair under 'contrasts'."
        )
    if (known := min(results.audit["order_known"] for results in all_results)) < 1:
        yield (
            f"The order in which {'some of ' * int(known > 0)}the recordings were heard is unknown, "
            "so drift through the sitting cannot be ruled out. A table of recordings can give it "
            "in an 'order' column."
        )


def _tile(title: str, score: pd.Series, look: str) -> Tile:
    lines = [interval(score), f"{score['model']}; chance {percent(score['chance'])}"]
    return Tile(
        title, percent(score["accuracy"]), lines + ["See the warning"] * (look == "warned"), look
    )


def _accuracy(results: Results, best: pd.Series) -> str:
    count = len(results.with_role("single"))
    who = f"The best of {count} runs, {best['model']}," if count > 1 else best["model"]
    verdict = _against_chance(results, best)
    if results.warned and verdict == "above chance":
        verdict = "more than guessing gives, but does not show that music was decoded"
    return (
        f"{who} names the {results.target} in {percent(best['accuracy'])} of segments from "
        f"{results.wording.tested_on}, where chance is {percent(best['chance'])}. "
        f"That is {verdict}{results.scope}."
    )


def _against_chance(results: Results, best: pd.Series) -> str:
    if best["ci_low"] > best["chance"] and best["p_chance_holm"] < ALPHA:
        return "above chance"
    too_few = results.too_few_units(len(results.with_role("single")))
    if best["accuracy"] > best["chance"] and too_few:
        return f"from too few {results.unit.plural} ({results.units}) to test against chance"
    return "not shown to be above chance"
