"""Loudness over time: the plainest acoustic teacher."""

import librosa
import numpy as np

from eegteach.study.teachers import Envelope
from eegteach.teachers.features import Track

AUDIO_RATE = 16000
FRAME_RATE = 50
COMPRESSION = 0.6  # Loudness grows about as this power of sound pressure.


def extract(audio: np.ndarray, rate_hz: int, settings: Envelope) -> dict[str, Track]:
    return {"envelope": Track(loudness(audio, rate_hz)[:, None], FRAME_RATE)}


def loudness(audio: np.ndarray, rate_hz: int) -> np.ndarray:
    hop = AUDIO_RATE // FRAME_RATE
    wave = librosa.resample(audio, orig_sr=rate_hz, target_sr=AUDIO_RATE)
    level = librosa.feature.rms(y=wave, frame_length=hop, hop_length=hop, center=False)
    return level[0] ** COMPRESSION
