"""A job's record, kept beside its result: what it ran on, what it took, and the files that it made."""

import hashlib
import json
import platform
import resource
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

from eegteach import __version__
from eegteach.support.files import write_bytes

RECORD_FILE = "job.json"
LOG_FILE = "log.txt"
SET_ASIDE = ".damaged-"
PASSING_FILES = (".*.draft*", f"{SET_ASIDE}*", "resume*.safetensors", "resume-*.npz")
WORKING_FILES = (*PASSING_FILES, RECORD_FILE, LOG_FILE, ".lock", "state.safetensors", "lineage-*")
LIBRARIES = (
    "torch",
    "numpy",
    "scipy",
    "pandas",
    "sklearn",
    "mne",
    "librosa",
    "transformers",
    "audiocraft",
)


def write_record(folder: Path, seconds: float) -> None:
    loaded = {name: getattr(sys.modules.get(name), "__version__", None) for name in LIBRARIES}
    versions = {"eegteach": __version__, "Python": platform.python_version()}
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    versions |= {name: str(number) for name, number in loaded.items() if number}
    usage = {
        "seconds": seconds,
        "bytes": peak * (1 if sys.platform == "darwin" else 1024),
        "device": "CPU",
        "gpu_bytes": 0,
        "folder": folder.name,
        "files": {path.name: digest_of(path) for path in results_in(folder)},
        "versions": versions,
    }
    if device := sys.modules.get("eegteach.support.device"):  # Importing it would import torch.
        usage |= device.usage()
    store_record(folder, usage)


def store_record(folder: Path, record: dict[str, Any]) -> None:
    write_bytes(folder / RECORD_FILE, json.dumps(record | {"seal": _seal(record)}).encode())


def read_record(folder: Path) -> dict[str, Any]:
    """Empty if it is damaged, or for a job of the first release, which kept none."""
    with suppress(OSError, ValueError, KeyError, TypeError):
        record = dict(json.loads((folder / RECORD_FILE).read_bytes()))
        if record.pop("seal") == _seal(record):
            return record
    return {}


def results_in(folder: Path) -> list[Path]:
    files = (path for path in sorted(folder.iterdir()) if path.is_file())
    return [path for path in files if not any(map(path.match, WORKING_FILES))]


def digest_of(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _seal(record: dict[str, Any]) -> str:
    """A damaged record must not condemn a sound result."""
    return hashlib.sha256(json.dumps(record, sort_keys=True).encode()).hexdigest()
