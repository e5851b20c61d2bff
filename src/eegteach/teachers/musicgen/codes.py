"""Audio to EnCodec's codes, in pieces: it takes 29 MB a second, and its LSTM fails on long audio."""

from collections.abc import Callable

import numpy as np

from eegteach.teachers.musicgen.windows import FRAME_RATE

PIECE_S = 300  # Most songs are one piece.
# Audio before each later piece, so that the LSTM is warmed up when the piece starts.
LEAD_IN_S = 20
LOOKS_AHEAD_S = 0.5  # Well beyond the reach of its convolutions.


def codes_of(
    encode: Callable[[np.ndarray], np.ndarray],
    wave: np.ndarray,
    rate_hz: int,
    max_s: float | None = None,
    chunk_s: float | None = None,
) -> np.ndarray:
    """Codebooks × frames. With `chunk_s`, nothing of one chunk reaches the codes of another."""
    seconds = (chunk_s, 0, 0) if chunk_s else (PIECE_S, LEAD_IN_S, LOOKS_AHEAD_S)
    piece, before, after = (round(each * FRAME_RATE) for each in seconds)
    total = -(-len(wave) * FRAME_RATE // rate_hz)
    total = min(total, round(max_s * FRAME_RATE)) if max_s else total
    pieces = []
    for first in range(0, total, piece):
        start, stop = max(first - before, 0), min(first + piece, total)
        heard = wave[start * rate_hz // FRAME_RATE : (stop + after) * rate_hz // FRAME_RATE]
        pieces.append(encode(heard)[:, first - start : stop - start])
    return np.concatenate(pieces, axis=1)
