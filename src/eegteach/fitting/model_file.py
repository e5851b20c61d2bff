"""A model on disk: safetensors, with its card as JSON in the header. Nothing is pickled."""

from pathlib import Path

import numpy as np
from safetensors import safe_open
from safetensors.numpy import save

from eegteach.fitting.task import Card, Weights
from eegteach.support.errors import reading
from eegteach.support.files import FORMAT, FORMAT_KEY, REBUILD, check_format, write_bytes


def write_arrays(path: Path, arrays: Weights, **header: str) -> None:
    packed = {name: np.asarray(array, order="C") for name, array in arrays.items()}
    write_bytes(path, save(packed, {FORMAT_KEY: str(FORMAT), **header}))


def read_arrays(path: Path, fix: str = REBUILD) -> tuple[Weights, dict[str, str]]:
    with reading(path, "a model", fix), safe_open(path, "numpy") as file:
        header = file.metadata() or {}
        check_format(path, header.get(FORMAT_KEY))
        return {name: file.get_tensor(name) for name in file.keys()}, header  # noqa: SIM118


def write_model(path: Path, card: Card, weights: Weights) -> None:
    write_arrays(path, weights, card=card.model_dump_json())


def read_model(path: Path) -> tuple[Card, Weights]:
    weights, header = read_arrays(path)
    with reading(path, "a model", REBUILD):
        return Card.model_validate_json(header["card"]), weights
