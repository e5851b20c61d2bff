"""MuQ's last hidden layer. This module runs in the `muq` environment."""

import json
from pathlib import Path

import librosa
import numpy as np
import torch
from muq import MuQ
from safetensors.torch import load_model

from eegteach.study.teachers import Muq
from eegteach.support.device import allow_tfloat32, device
from eegteach.support.errors import reading
from eegteach.support.progress import tracked
from eegteach.teachers.features import Track
from eegteach.teachers.hub import FIX, local_file

AUDIO_RATE = 24000
FRAME_RATE = 25
CHUNK_S = 30  # The length that MuQ was trained on.


def fetch(checkpoint: Path | str) -> tuple[Path, Path]:
    weights = local_file(checkpoint, "model.safetensors", "pytorch_model.bin")
    return local_file(checkpoint, "config.json"), weights


def extract(audio: np.ndarray, rate_hz: int, settings: Muq) -> dict[str, Track]:
    model = _load(settings.checkpoint)
    firsts = range(0, len(audio), CHUNK_S * rate_hz)
    chunks = (audio[first : first + CHUNK_S * rate_hz] for first in firsts)
    frames = [_embed(model, chunk, rate_hz) for chunk in tracked(chunks, len(firsts), "chunks")]
    return {"muq": Track(np.concatenate(frames)[: len(audio) * FRAME_RATE // rate_hz], FRAME_RATE)}


def _load(checkpoint: Path | str) -> MuQ:
    config, weights = fetch(checkpoint)
    with reading(weights, "MuQ's weights", FIX):
        model = MuQ(json.loads(config.read_text()))
        # `from_pretrained` would leave a missing tensor random, and the model in training mode.
        if weights.suffix == ".bin":
            model.load_state_dict(torch.load(weights, map_location="cpu", weights_only=True))
        else:
            load_model(model, weights, strict=True)
    return model.to(device()).eval()


@torch.inference_mode()
@allow_tfloat32("float32")
def _embed(model: MuQ, chunk: np.ndarray, rate_hz: int) -> np.ndarray:
    wave = librosa.resample(chunk, orig_sr=rate_hz, target_sr=AUDIO_RATE, res_type="kaiser_fast")
    whole = torch.from_numpy(librosa.util.fix_length(wave, size=CHUNK_S * AUDIO_RATE))
    return model(whole[None].to(device())).last_hidden_state[0].cpu().numpy()
