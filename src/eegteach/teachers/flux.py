"""Spectral flux: how much new sound each frame brings, summed over frequencies. It needs no weights."""

import librosa
import numpy as np

from eegteach.study.teachers import Flux
from eegteach.teachers.features import Track

AUDIO_RATE = 16000
FRAME_RATE = 50
WINDOW = 512
BANDS = 64


def extract(audio: np.ndarray, rate_hz: int, settings: Flux) -> dict[str, Track]:
    wave = librosa.resample(audio, orig_sr=rate_hz, target_sr=AUDIO_RATE)
    # Windows are centred on the frames' edges, so each difference belongs to a frame's middle.
    size = librosa.feature.melspectrogram(
        y=wave,
        sr=AUDIO_RATE,
        n_fft=WINDOW,
        hop_length=AUDIO_RATE // FRAME_RATE,
        n_mels=BANDS,
        power=1,
    )
    level = np.log1p(size / (size.mean() + 1e-20))  # The same however loud the file is.
    return {"flux": Track(np.maximum(np.diff(level), 0).mean(axis=0)[:, None], FRAME_RATE)}
