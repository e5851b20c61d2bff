"""Which device a job computes on."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

import torch

from eegteach.errors import UserError


@cache
def device() -> torch.device:
    wanted = os.environ.get("EEGTEACH_DEVICE", "auto")
    if wanted == "cuda" and not torch.cuda.is_available():
        raise UserError("device: 'cuda' is asked for, but torch finds no GPU. Use 'auto' or 'cpu'.")
    return torch.device("cuda" if wanted != "cpu" and torch.cuda.is_available() else "cpu")


def autocast(precision: str) -> torch.autocast:
    return torch.autocast(device().type, torch.bfloat16, enabled=precision == "bfloat16")


@contextmanager
def naming_the_setting(to_lower: str) -> Iterator[None]:
    try:
        yield
    except torch.cuda.OutOfMemoryError:
        raise UserError(f"The GPU ran out of memory. Lower {to_lower}.") from None
