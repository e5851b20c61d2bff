"""Surprisal and entropy under an n-gram model that knows only the last few seconds of the song.

It needs no weights, and no value depends on audio after its own frame.
"""

from collections import defaultdict

import numpy as np

from eegteach.study.teachers import Ngram
from eegteach.teachers.features import Track

FRAME_RATE = 50
WINDOW_S = 0.08
PITCH_RANGE_HZ = (100, 2000)
LEVEL_STEPS_DB = (-1.5, 1.5)  # Falling, steady or rising.
SYMBOLS = 12 * (len(LEVEL_STEPS_DB) + 1)
PRIOR_COUNT = 2  # How many observations the next shorter history is worth.


def extract(audio: np.ndarray, rate_hz: int, settings: Ngram) -> dict[str, Track]:
    context = max(1, round(settings.context_s * FRAME_RATE))
    surprisal, entropy = predict(quantise(audio, rate_hz), settings.order, context)
    return {
        "surprisal": Track(surprisal[:, None], FRAME_RATE),
        "entropy": Track(entropy[:, None], FRAME_RATE),
    }


def quantise(audio: np.ndarray, rate_hz: int) -> list[int]:
    """Each frame's strongest pitch class and change in level. A fitted codebook would peek ahead."""
    size, hop = round(WINDOW_S * rate_hz), rate_hz / FRAME_RATE
    frequency = np.fft.rfftfreq(size, 1 / rate_hz)
    pitched = (frequency >= PITCH_RANGE_HZ[0]) & (frequency <= PITCH_RANGE_HZ[1])
    classes = np.rint(12 * np.log2(frequency[pitched] / 440)).astype(int) % 12
    taper, padded = np.hanning(size), np.pad(audio, (size, 0))
    symbols, previous = [], -100.0
    for frame in range(1, int(len(audio) / hop) + 1):
        past = padded[round(frame * hop) :][:size]
        chroma = np.bincount(classes, np.abs(np.fft.rfft(past * taper)[pitched]) ** 2, 12)
        level = 10 * np.log10(np.mean(past[-round(hop) :] ** 2) + 1e-10)
        symbols.append(int(12 * np.digitize(level - previous, LEVEL_STEPS_DB) + chroma.argmax()))
        previous = level
    return symbols


def predict(symbols: list[int], order: int, context: int) -> tuple[np.ndarray, np.ndarray]:
    """Surprisal and entropy in nats, from the n-grams within the `context` frames before each frame."""
    counts: dict[tuple[int, ...], np.ndarray] = defaultdict(lambda: np.zeros(SYMBOLS))
    surprisal, entropy = np.empty((2, len(symbols)))
    for now, symbol in enumerate(symbols):
        lengths = range(min(order, now + 1, context))
        histories = [tuple(symbols[now - length : now]) for length in lengths]
        chance = np.full(SYMBOLS, 1 / SYMBOLS)
        for history in histories:
            seen = counts[history]
            chance = (seen + PRIOR_COUNT * chance) / (seen.sum() + PRIOR_COUNT)
        surprisal[now], entropy[now] = -np.log(chance[symbol]), -chance @ np.log(chance)
        for history in histories:
            counts[history][symbol] += 1
        if (oldest := now - context) >= 0:
            for length in lengths:
                counts[tuple(symbols[oldest : oldest + length])][symbols[oldest + length]] -= 1
    return surprisal, entropy
