"""`eegteach identify`."""

import json
from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import Any

from eegteach.support.progress import log


def main(parser: ArgumentParser, given: list[str]) -> None:
    asked = _parse(parser, given)
    from eegteach.reading.eeg_files import open_eeg
    from eegteach.study.datasets import Arrays
    from eegteach.trained.model import Model

    model = Model(asked.model)
    arrays = Arrays(
        unit=asked.unit,
        layout=asked.layout,
        variable=asked.variable,
        channel_names=tuple(model.channels),
    )
    if model.knows_position:
        log.info(
            "This model is told the position: the span starts %g s into the song.", asked.position_s
        )
    file = open_eeg(asked.recording, asked.rate_hz, arrays)
    found = model.identify_in(file, asked.onset_s, asked.duration_s, asked.position_s)
    print(_as_json(found) if asked.json else _as_text(found))


def _parse(parser: ArgumentParser, given: list[str]) -> Namespace:
    parser.add_argument("model", type=Path, help="a file from export or import-checkpoint")
    parser.add_argument("recording", type=Path)
    parser.add_argument("--json", action="store_true", help="for scripts")
    parser.add_argument(
        "--onset-s", type=seconds, default=0, help="where in the file the music starts"
    )
    parser.add_argument("--duration-s", type=seconds, help="how much to use; default: all the rest")
    parser.add_argument(
        "--position-s", type=seconds, default=0, help="how far into the song that is"
    )
    arrays = parser.add_argument_group("for a bare array, whose channels are in the model's order")
    arrays.add_argument("--rate-hz", type=seconds)
    arrays.add_argument("--unit", choices=("V", "mV", "uV"))
    arrays.add_argument("--layout", choices=("channels_first", "samples_first"))
    arrays.add_argument("--variable")
    return parser.parse_args(given)


def seconds(text: str) -> float:
    if not 0 <= float(text) < float("inf"):
        raise ValueError(text)
    return float(text)


def _as_json(found: Any) -> str:
    segments = [
        {"start_s": start_s, "running": found.running[start_s], "probabilities": chances.to_dict()}
        for start_s, chances in found.probabilities.iterrows()
    ]
    ranking = [{"song": song, "probability": chance} for song, chance in found.ranking.items()]
    return json.dumps({"song": found.ranking.index[0], "ranking": ranking, "segments": segments})


def _as_text(found: Any) -> str:
    changes = found.running[found.running != found.running.shift()]
    return "\n".join(
        [
            f"Mean probability over {len(found.running)} segment(s):",
            *(
                f"{rank:>4}. {chance:6.1%}  {song}"
                for rank, (song, chance) in enumerate(found.ranking.items(), 1)
            ),
            "Running decision:",
            *(f"  from {start_s:6.1f} s  {song}" for start_s, song in changes.items()),
        ]
    )
