"""Audio files of any common format, as mono float32."""

from io import BytesIO
from pathlib import Path

import numpy as np
import soundfile

from eegteach.support.errors import UserError, reading
from eegteach.support.files import write_bytes

FIX = "Check that it plays, or convert it to WAV or FLAC."


def decode(out: Path, file: Path, offset_s: float = 0) -> None:
    """Write the audio as it was played, which started `offset_s` into the file."""
    audio, rate = read_audio(file)
    skipped = round(offset_s * rate)
    played = audio[skipped:] if skipped >= 0 else np.pad(audio, (-skipped, 0))
    if not played.any() or not np.isfinite(played).all():
        raise UserError(f"{file} is silent or damaged from {offset_s:g} s on. {FIX}")
    content = BytesIO()
    soundfile.write(content, played, rate, format="WAV", subtype="FLOAT")
    write_bytes(out, content.getvalue())


def read_audio(file: Path) -> tuple[np.ndarray, int]:
    with reading(file, "audio", FIX):
        try:
            channels, rate = soundfile.read(file, dtype="float32", always_2d=True)
        except soundfile.LibsndfileError:
            channels, rate = _through_ffmpeg(file)
    return channels.mean(axis=1), rate


def _through_ffmpeg(file: Path) -> tuple[np.ndarray, int]:
    import av

    with file.open("rb") as stream, av.open(stream, mode="r") as container:
        track = container.streams.audio[0]
        to_float = av.AudioResampler(format="fltp")
        pieces = [p.to_ndarray() for f in container.decode(track) for p in to_float.resample(f)]
        return np.concatenate(pieces, axis=1).T, track.rate


def audio_length_s(path: Path) -> float | None:
    import av

    try:
        with path.open("rb") as stream, av.open(stream, mode="r") as container:
            return container.duration and container.duration / av.time_base
    except (av.FFmpegError, OSError):
        return None
