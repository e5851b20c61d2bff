"""The report's opening: what the tables say, in plain sentences."""

from collections.abc import Iterator
from dataclasses import dataclass

import pandas as pd

from eegteach.report.parts import ALPHA, Results, interval, p_value, percent

GIVEAWAY_MARGIN = 0.1


@dataclass(frozen=True)
class Tile:
    title: str
    figure: str
    lines: list[str]
    control: bool = False


def tiles(all_results: list[Results]) -> Iterator[Tile]:
    for results in all_results:
        if (best := results.best("single")) is not None:
            yield _tile(results.title, best)
        if results.protocol == "excerpts" and (control := _relabelled(results)) is not None:
            yield _tile("Control, with no music", control, control=True)


def warnings(all_results: list[Results]) -> Iterator[str]:
    for results in all_results:
        control = _relabelled(results)
        if control is not None and _scores_without_music(control):
            yield (
                f"The accuracy for {results.title.lower()} does not show that music was decoded. "
                f"A control with shuffled labels, which can only recognise the recording, reaches "
                f"{percent(control['accuracy'])} where chance is {percent(control['chance'])}. "
                + _what_holds(all_results, results.target)
            )
        alone = results.audit["listener_alone"]
        if alone > results.scores["chance"].iloc[0] + GIVEAWAY_MARGIN:
            yield (
                f"For {results.title.lower()}, the listener alone gives away the {results.target}: "
                f"knowing who listened, with no EEG, is right {percent(alone)} of the time."
            )


def _relabelled(results: Results) -> pd.Series | None:
    scores = results.scores.loc[results.runs.index[results.runs["control"] == "relabel"]]
    return None if scores.empty else scores.loc[scores["accuracy"].idxmax()]


def _scores_without_music(control: pd.Series) -> bool:
    """A warning needs less proof than a claim, and a few listeners can never reach significance."""
    if pd.isna(control["ci_low"]):
        return control["accuracy"] > control["chance"] + GIVEAWAY_MARGIN
    return above_chance(control) or control["ci_low"] > control["chance"]


def _what_holds(all_results: list[Results], target: str) -> str:
    for results in all_results:
        best = results.best("single")
        if results.protocol != "excerpts" and results.target == target and best is not None:
            verdict = _against_chance(results, best)
            return f"Go by {results.title.lower()}: {percent(best['accuracy'])}, {verdict}."
    return "Add 'listeners' or 'repeats' to the study's protocols to see what holds up."


def sentences(all_results: list[Results]) -> Iterator[str]:
    for results in all_results:
        if (best := results.best("single")) is not None:
            yield " ".join([_accuracy(results, best), *_teachers(results), *_ensembles(results)])
    told = sorted({m for r in all_results for m in r.runs["parent"][r.runs["knows_position"]]})
    if told:
        yield (
            f"These models are told where in the song each segment starts: {', '.join(told)}. "
            "That is an easier task than naming the song from the EEG alone."
        )


def above_chance(score: pd.Series) -> bool:
    return score["accuracy"] > score["chance"] and score["p_chance_holm"] < ALPHA


def _tile(title: str, score: pd.Series, control: bool = False) -> Tile:
    lines = [interval(score), f"{score['model']}; chance {percent(score['chance'])}"]
    return Tile(title, percent(score["accuracy"]), lines, control)


def _accuracy(results: Results, best: pd.Series) -> str:
    count = len(results.with_role("single"))
    who = f"The best of {count} runs, {best['model']}," if count > 1 else best["model"]
    return (
        f"{who} names the {results.target} in {percent(best['accuracy'])} of segments from "
        f"{results.wording.tested_on}, where chance is {percent(best['chance'])}. "
        f"That is {_against_chance(results, best)}."
    )


def _against_chance(results: Results, best: pd.Series) -> str:
    if above_chance(best):
        return "above chance"
    if best["accuracy"] > best["chance"] and results.too_few_listeners(
        len(results.with_role("single"))
    ):
        return f"from too few listeners ({results.listeners}) to test against chance"
    return "not shown to be above chance"


def _teachers(results: Results) -> Iterator[str]:
    scores = results.with_role("single").join(results.runs[["teacher", "method"]])
    scores = scores[scores["method"] == "transformer"].sort_values("accuracy", kind="stable")
    taught, plain = scores[scores["teacher"].notna()], scores[scores["teacher"].isna()]
    if len(taught) and len(plain):
        yield "The best pretrained run is " + _gap(
            results, taught.iloc[-1], plain.iloc[-1], "the best run from scratch"
        )


def _ensembles(results: Results) -> Iterator[str]:
    """Like with like: ensembles of one size and one method."""
    if (teachers := results.best("teacher ensemble")) is None:
        return
    seeds = results.with_role("seed ensemble").sort_values("accuracy", kind="stable")
    method = results.scores["model"].str.partition("+")[0].map(results.runs["method"])
    alike = seeds[
        (seeds["members"] == teachers["members"])
        & (method[seeds.index] == method[teachers["model"]])
    ]
    if len(alike):
        other = "the best seed ensemble of its size"
        yield "The best teacher ensemble is " + _gap(results, teachers, alike.iloc[-1], other)


def _gap(results: Results, first: pd.Series, second: pd.Series, other: str) -> str:
    points = 100 * (first["accuracy"] - second["accuracy"])
    if points == 0:
        return f"level with {other}."
    p = results.comparison(first["model"], second["model"])["p_listeners_holm"]
    verdict = "which holds across listeners" if p < ALPHA else "which may be luck"
    side = "above" if points > 0 else "below"
    return f"{abs(points):.1f} points {side} {other}, {verdict} ({p_value(p)})."
