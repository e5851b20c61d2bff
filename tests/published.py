"""The generated weights and inputs behind reference/networks.json."""

import json
import zlib
from pathlib import Path

import numpy as np
import torch

FOLDER = Path(__file__).parent / "reference"
EXPECTED = json.loads((FOLDER / "networks.json").read_text())


def draw(name, shape):
    seed = (zlib.crc32(name.encode()) + EXPECTED["seed"]) % 2**32
    return np.random.RandomState(seed).standard_normal(shape)


def floats(array):
    return torch.tensor(np.asarray(array), dtype=torch.float32)


def state(network):
    """A state dict under the authors' names."""
    return {name: _weight(name, shape) for name, shape in EXPECTED[network]["shapes"].items()}


def _weight(name, shape):
    if name.endswith("num_batches_tracked"):
        return torch.tensor(0)
    z = draw(name, shape)
    if name.endswith("running_var"):
        return floats(1 + 0.1 * abs(z))
    if len(shape) == 1:
        return floats(0.1 * z + (not name.endswith(("bias", "running_mean"))))
    return floats(z / np.sqrt(np.prod(shape[1:])))


def eeg():
    segments = floats(20 * draw("eeg", (4, 128, 375)) + 500 * draw("offset", (4, 128, 1)))
    segments[0, 3, 100] += 5000
    segments[1, 7] = 12.5
    return segments
