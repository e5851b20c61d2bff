"""An exported model: one safetensors file with the card and weights of each of its members."""

from pathlib import Path
from typing import NamedTuple

from eegteach import __version__
from eegteach.fitting.model_file import read_arrays, write_arrays
from eegteach.fitting.task import Card, Weights, under
from eegteach.study.base import Settings
from eegteach.study.schema import Window
from eegteach.support.errors import UserError, reading

FIX = "Make it with 'eegteach export' or 'eegteach import-checkpoint'."


class Description(Settings):
    name: str
    version: str
    window: Window
    cards: list[Card]


class Bundle(NamedTuple):
    description: Description
    weights: list[Weights]


def write_bundle(
    path: Path, name: str, window: Window, members: list[tuple[Card, Weights]]
) -> None:
    description = Description(
        name=name, version=__version__, window=window, cards=[card for card, _ in members]
    )
    arrays = {
        f"{n}/{key}": array
        for n, (_, weights) in enumerate(members)
        for key, array in weights.items()
    }
    write_arrays(path, arrays, model=description.model_dump_json())


def read_bundle(path: Path) -> Bundle:
    if not path.is_file():
        raise UserError(f"{path} does not exist. {FIX}")
    arrays, header = read_arrays(path, FIX)
    with reading(path, "an exported model", FIX):
        description = Description.model_validate_json(header["model"])
    return Bundle(description, [under(f"{n}/", arrays) for n in range(len(description.cards))])
