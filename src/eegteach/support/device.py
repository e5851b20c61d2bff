"""Which device a job computes on."""

import getpass
import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path

import torch

from eegteach.support.errors import UserError
from eegteach.support.locks import hold_for_life


@cache
def device() -> torch.device:
    wanted = os.environ.get("EEGTEACH_DEVICE", "auto")
    if wanted == "cuda" and not torch.cuda.is_available():
        raise UserError("device: 'cuda' is asked for, but torch finds no GPU. Use 'auto' or 'cpu'.")
    if wanted == "cpu" or not torch.cuda.is_available():
        return torch.device("cpu")
    torch.cuda.set_device(claim_gpu(torch.cuda.device_count()))
    return torch.device("cuda")


def claim_gpu(count: int) -> int:
    """The first GPU that none of this user's other jobs holds. Snakemake counts, but cannot assign."""
    folder = Path(tempfile.gettempdir(), f"eegteach-{getpass.getuser()}")
    visible = os.environ.get("CUDA_VISIBLE_DEVICES", ",".join(map(str, range(count)))).split(",")
    for index, name in enumerate(visible[:count]):
        if hold_for_life(folder / f"gpu-{name.strip().replace('/', '-')}.lock"):
            return index
    return 0


def allow_tfloat32(precision: str) -> None:
    """The faster, rounder products of NVIDIA's GPUs. Elsewhere `tfloat32` is plain float32."""
    torch.backends.cuda.matmul.allow_tf32 = torch.backends.cudnn.allow_tf32 = precision != "float32"


def autocast(precision: str) -> torch.autocast:
    allow_tfloat32(precision)
    return torch.autocast(device().type, torch.bfloat16, enabled=precision == "bfloat16")


@contextmanager
def naming_the_setting(to_lower: str) -> Iterator[None]:
    try:
        yield
    except torch.cuda.OutOfMemoryError:
        raise UserError(f"The GPU ran out of memory. Lower {to_lower}.") from None


def room_for_data() -> float:
    """Bytes of EEG worth keeping on the device. On a CPU none, since jobs share the store's pages."""
    return torch.cuda.mem_get_info(device())[0] / 3 if device().type == "cuda" else 0
