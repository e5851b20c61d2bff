"""Each teacher's track under its song's spectrogram."""

import json
from pathlib import Path

import h5py
import numpy as np

from eegteach.report import style
from eegteach.report.parts import Picture, Section
from eegteach.support.files import open_hdf5


def section(path: Path) -> Section:
    with open_hdf5(path) as file:
        names = json.loads(file["names"][()])
        songs = [
            Section(song, [_song(file[str(number)], song, names["teachers"])], folded=number > 0)
            for number, song in enumerate(names["songs"])
        ]
    return Section("Teachers", ["What each teacher says about the opening of a song.", *songs])


def _song(group: h5py.Group, song: str, teachers: list[str]) -> Picture:
    drawn = style.figure(2.2 + 0.95 * len(teachers))
    top, *below = drawn.subplots(
        1 + len(teachers), sharex=True, height_ratios=[2.2] + [1] * len(teachers)
    )
    mel = group["spectrogram"]
    seconds = len(mel) / mel.attrs["rate_hz"]
    extent = (0, seconds, 0, mel.shape[1])
    top.imshow(
        mel[()].T, "magma", aspect="auto", origin="lower", extent=extent, interpolation="none"
    )
    top.set_ylabel("Mel band")
    for index, (axes, teacher) in enumerate(zip(below, teachers, strict=True)):
        track = group[str(index)]
        times = (np.arange(len(track)) + 0.5) / track.attrs["rate_hz"]
        if track.ndim == 1:
            axes.plot(times, track[()], ".", markersize=2, color=style.BLUE)
        else:
            axes.plot(times, track[:, 0], linewidth=0.7, color=style.BLUE)
        axes.set_title(style.short(teacher, 90), loc="left", pad=2)
        axes.set_ylabel("Token" if track.ndim == 1 else "Value")
    below[-1].set(xlim=(0, seconds), xlabel="Time in the song (s)")
    return style.picture(
        drawn,
        f"The spectrogram of {song}, above each teacher's values. A teacher with many values for "
        "each frame is shown by its tokens.",
    )
