"""What a job ran on and what it took, kept beside its result."""

import json
import platform
import resource
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

from eegteach import __version__
from eegteach.support.files import write_bytes

USAGE_FILE = "job.json"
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


def write_usage(folder: Path, seconds: float) -> None:
    loaded = {name: getattr(sys.modules.get(name), "__version__", None) for name in LIBRARIES}
    versions = {"eegteach": __version__, "Python": platform.python_version()}
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    usage = {
        "seconds": seconds,
        "bytes": peak * (1 if sys.platform == "darwin" else 1024),
        "device": "CPU",
        "gpu_bytes": 0,
        "versions": versions | {name: str(number) for name, number in loaded.items() if number},
    }
    if device := sys.modules.get("eegteach.support.device"):  # Importing it would import torch.
        usage |= device.usage()
    write_bytes(folder / USAGE_FILE, json.dumps(usage).encode())


def read_usage(folder: Path) -> dict[str, Any] | None:
    """None for a job of the first release, which kept no record."""
    with suppress(OSError, ValueError):
        return json.loads((folder / USAGE_FILE).read_bytes())
    return None
