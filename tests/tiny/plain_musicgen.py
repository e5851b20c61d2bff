"""In the audiocraft environment: surprisal and entropy by `compute_predictions`, one window at a
time, with the model loaded by audiocraft itself.

Usage: plain_musicgen.py CODES...   It writes plain.npz beside each file of codes.
"""

import sys
from pathlib import Path

import h5py
import numpy as np
import torch
from audiocraft.models import loaders
from audiocraft.modules.conditioners import ConditioningAttributes

torch.set_grad_enabled(False)
model = loaders.load_lm_model("audiocraft")


def plain(codes, end, context, kept):
    window = torch.full((1, 4, context), model.special_token_id)
    seen = codes[:, max(0, end - context) : end]
    window[0, :, -seen.shape[1] :] = seen
    empty = [ConditioningAttributes(text={"description": ""})]
    logits = model.compute_predictions(window, empty).logits[0, 0, -kept:]
    chances = torch.distributions.Categorical(logits=logits)
    return torch.stack([-chances.log_prob(window[0, 0, -kept:]), chances.entropy()]).numpy()


for path in map(Path, sys.argv[1:]):
    with h5py.File(path) as file:
        codes = torch.tensor(file["codes"][()]).long()
    np.savez(
        path.with_name("plain.npz"),
        sliding=np.stack([plain(codes, end, 200, 100) for end in range(100, 1601, 5)], axis=1),
        tiled=np.hstack([plain(codes, end, 200, 100) for end in range(100, 1601, 100)]),
        chunks=np.hstack([plain(codes, 1500, 1500, 1500), plain(codes, 1600, 100, 100)]),
    )
