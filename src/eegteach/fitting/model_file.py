"""A model on disk: safetensors, with its card as JSON in the header. Nothing is pickled."""

from pathlib import Path

from eegteach.fitting.task import Card, Weights
from eegteach.support.arrays import read_arrays, write_arrays
from eegteach.support.errors import reading
from eegteach.support.files import REBUILD


def write_model(path: Path, card: Card, weights: Weights) -> None:
    write_arrays(path, weights, card=card.model_dump_json())


def read_model(path: Path) -> tuple[Card, Weights]:
    weights, header = read_arrays(path)
    with reading(path, "a model", REBUILD):
        return Card.model_validate_json(header["card"]), weights
