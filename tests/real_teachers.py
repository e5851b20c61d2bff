"""The real MuQ, audiocraft and transformers classes with tiny weights, in their own environments."""

import os
from contextlib import contextmanager
from pathlib import Path

import pytest
import soundfile
from helpers import ROOT, run, snakemake_command, write_study

from eegteach.teachers.environments import versioned_name

MUSIC = Path(os.environ.get("EEGTEACH_TEST_MUSIC", "/usr/share/games/singularity/music"))
ENVIRONMENTS = ROOT / ".venv/teacher-envs"  # Kept between runs: they take minutes to build.


@contextmanager
def prepared(folder):
    """Writes two songs, the weights `muq` and `audiocraft`, and a hub's cache with `tiny/musicgen`."""
    music = sorted(MUSIC.glob("*.ogg"))
    assert music, (
        f"Install Debian's singularity-music, or set EEGTEACH_TEST_MUSIC: {MUSIC} has no Ogg"
    )
    songs = [folder / "0.wav", folder / "1.wav"]
    for song, source in zip(songs, music, strict=False):
        rate = soundfile.info(source).samplerate
        soundfile.write(song, soundfile.read(source, 33 * rate, start=40 * rate)[0], rate)
    ENVIRONMENTS.mkdir(exist_ok=True)
    (folder / "results").mkdir()
    (folder / "results/.envs").symlink_to(ENVIRONMENTS)
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("HF_HOME", str(folder / "hub"))
        patch.setenv("HF_HUB_OFFLINE", "1")
        make(
            folder,
            *(Path("results/.envs", versioned_name(n), "pins.txt") for n in ("muq", "audiocraft")),
        )
        run(python("muq"), ROOT / "tests/tiny/make_muq.py", folder, *songs)
        run(python("audiocraft"), ROOT / "tests/tiny/make_musicgen.py", *songs, folder=folder)
        yield folder


def python(name):
    return ENVIRONMENTS / versioned_name(name) / "venv/bin/python"


def make(folder, *targets, succeeds=True, **changes):
    command = snakemake_command(write_study(folder, "part.yaml", **changes))
    at = command.index("results/report.html")
    return run(*command[:at], *targets, *command[at + 1 :], folder=folder, succeeds=succeeds)
