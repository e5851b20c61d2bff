"""In the muq environment: a tiny MuQ, and what the library gives for each song.

Usage: make_muq.py FOLDER SONG...
"""

import sys
from pathlib import Path

import librosa
import numpy as np
import soundfile
import torch
from muq import MuQ, MuQConfig
from transformers import Wav2Vec2ConformerConfig

folder, *songs = map(Path, sys.argv[1:])
torch.manual_seed(0)
conformer = Wav2Vec2ConformerConfig(
    num_attention_heads=2, intermediate_size=32, position_embeddings_type="rotary"
)
statistics = {"melspec_2048_mean": 6.8, "melspec_2048_std": 18.4}
sizes = {"conv_dim": 4, "encoder_dim": 16, "encoder_depth": 1, "codebook_size": 16}
settings = conformer.to_dict() | {"id2label": {}}
MuQ(MuQConfig(stat=statistics, w2v2_config=settings, **sizes)).save_pretrained(folder / "muq")

model = MuQ.from_pretrained(str(folder / "muq")).eval()
torch.save(model.state_dict(), folder / "pytorch_model.bin")
for song in songs:
    audio, rate = soundfile.read(song, dtype="float32")
    frames = []
    for first in range(0, len(audio), 30 * rate):
        chunk = audio[first : first + 30 * rate].mean(axis=1)
        wave = librosa.resample(chunk, orig_sr=rate, target_sr=24000, res_type="kaiser_fast")
        with torch.no_grad():
            found = model(torch.tensor(np.pad(wave, (0, 720_000 - len(wave))))[None])
        frames.append(torch.cat([*found.hidden_states[:-1], found.last_hidden_state]))
    np.save(folder / f"{song.stem}-muq.npy", torch.cat(frames, dim=1).numpy())
