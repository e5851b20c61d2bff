"""A log-mel spectrogram: an acoustic teacher that needs no weights."""

import librosa
import numpy as np

from eegteach.study.teachers import Mel
from eegteach.teachers.features import Track

AUDIO_RATE = 16000
FRAME_RATE = 25  # As MuQ's, for which this is a control.
WINDOW = 1280


def extract(audio: np.ndarray, rate_hz: int, settings: Mel) -> dict[str, Track]:
    return {"mel": Track(log_mel(audio, rate_hz, settings.bands), FRAME_RATE)}


def log_mel(audio: np.ndarray, rate_hz: int, bands: int) -> np.ndarray:
    hop = AUDIO_RATE // FRAME_RATE
    wave = librosa.resample(audio, orig_sr=rate_hz, target_sr=AUDIO_RATE)
    centred = np.pad(wave, (WINDOW - hop) // 2)  # Each window is centred on its frame's middle.
    power = librosa.feature.melspectrogram(
        y=centred, sr=AUDIO_RATE, n_fft=WINDOW, hop_length=hop, n_mels=bands, center=False
    )
    return np.log10(power.T + 1e-6)
