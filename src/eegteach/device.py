"""Which device a job computes on."""

import os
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
