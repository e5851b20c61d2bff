"""Training state on disk. The one before the latest is kept too, in case the latest is damaged."""

import hashlib
from pathlib import Path

import numpy as np

from eegteach.fitting.model_file import read_arrays, write_arrays
from eegteach.fitting.task import Weights
from eegteach.support.errors import UserError
from eegteach.support.progress import log

LATEST, EARLIER = "resume.safetensors", "resume-earlier.safetensors"


def save_state(folder: Path, state: Weights) -> None:
    if (folder / LATEST).exists():
        (folder / LATEST).replace(folder / EARLIER)
    write_arrays(folder / LATEST, state, checksum=_checksum(state))


def load_state(folder: Path) -> Weights | None:
    for path in filter(Path.exists, (folder / LATEST, folder / EARLIER)):
        try:
            state, header = read_arrays(path)
            if header.get("checksum") == _checksum(state):
                return state
        except UserError:
            pass
        log.warning("%s is damaged. Training goes back to an earlier state, or to the start.", path)
        path.unlink()
    return None


def _checksum(state: Weights) -> str:
    digest = hashlib.sha256()
    for name in sorted(state):
        digest.update(name.encode() + np.asarray(state[name]).tobytes())
    return digest.hexdigest()
