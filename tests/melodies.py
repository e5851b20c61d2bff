"""MIDI files, and studies of simulated EEG that follows their notes."""

import mido
import numpy as np
import pandas as pd
from helpers import build, plan_of, write_eeg

TICKS_PER_S = 960  # At MIDI's default tempo.
TEACHERS = {
    "notes": {"kind": "notes", "tokens": 2},
    "surprisal": {"kind": "surprisal", "source": "melody"},
    "entropy": {"kind": "entropy", "source": "melody"},
}
SCALE = np.array([octave + step for octave in (60, 72) for step in (0, 2, 4, 5, 7, 9, 11)])
RATE_HZ, CHANNELS = 32, 8


def track(notes, channel=0):
    """From each note's pitch, and its start and end in ticks."""
    events = [(end, "note_off", pitch) for pitch, _, end in notes]
    events += [(start, "note_on", pitch) for pitch, start, _ in notes]
    messages, before = mido.MidiTrack(), 0
    for now, kind, pitch in sorted(events):
        messages.append(mido.Message(kind, note=pitch, channel=channel, time=now - before))
        before = now
    return messages


def write_midi(path, pitches, lengths_s=0.5, rest_s=0):
    ends_s = rest_s + np.cumsum([0, *np.broadcast_to(lengths_s, len(pitches))])
    ticks = np.rint(ends_s * TICKS_PER_S).astype(int).tolist()
    notes = list(zip(map(int, pitches), ticks, ticks[1:], strict=False))
    mido.MidiFile(tracks=[track(notes)]).save(path)
    return path


def compose(random, style, seconds):
    """Pitches, lengths and each note's true surprise, from a Markov chain over the scale."""
    lengths_s = random.choice([0.125, 0.25, 0.375, 0.5], 8 * seconds, p=[0.2, 0.5, 0.1, 0.2])
    lengths_s *= random.uniform(0.85, 1.2)
    lengths_s = lengths_s[np.cumsum(lengths_s) < seconds]
    steps = [random.integers(len(SCALE))]
    for _ in lengths_s:
        steps.append(random.choice(len(SCALE), p=style[steps[-1]]))
    return SCALE[steps[1:]], lengths_s, -np.log(style[steps[:-1], steps[1:]])


def drives(pitches, compressed):
    """What the EEG follows in any case. As in music, each of these goes with surprise."""
    interval = np.diff(pitches, prepend=pitches[0])
    size = np.log1p(np.abs(interval)) if compressed else np.abs(interval)
    standard = [(each - each.mean()) / each.std() for each in (pitches, interval, size)]
    return np.array([np.ones(len(pitches)), *standard])


def evoked(onsets_s, sizes, latency_s, seconds):
    """Scaled to a root mean square of 1."""
    time = (np.arange(seconds * RATE_HZ)[:, None] / RATE_HZ - onsets_s - latency_s) / 0.05
    wave = ((1 - time**2) * np.exp(-0.5 * time**2)) @ sizes
    return wave / wave.std()


def simulated_study(
    folder, seed, surprise=0, notes=0.3, compressed=False, listeners=6, songs=4, seconds=60
):
    """Small steps are likelier than leaps, and each study's style has its own habits besides.

    `surprise` and `notes` are the root mean squares of the responses to those, relative to the noise's.
    """
    folder.mkdir(parents=True, exist_ok=True)
    random, rows = np.random.default_rng(seed), []
    style = np.exp(-np.abs(SCALE - SCALE[:, None]) / 3 + random.standard_normal((len(SCALE),) * 2))
    style /= style.sum(axis=1, keepdims=True)
    scalps = random.standard_normal((CHANNELS, 5))
    scalps = scalps + 0.6 * random.standard_normal((listeners, CHANNELS, 5))
    scalps /= np.sqrt(np.square(scalps).mean(axis=1, keepdims=True))
    strengths = np.array([*[notes / 2] * 4, surprise])
    pink = np.maximum(np.fft.rfftfreq(seconds * RATE_HZ, 1 / RATE_HZ), 0.5) ** -0.5
    for song in range(songs):
        pitches, lengths_s, nats = compose(random, style, seconds)
        write_midi(folder / f"{song}.mid", pitches, lengths_s)
        onsets_s = np.cumsum(lengths_s) - lengths_s
        pd.DataFrame({"time_s": onsets_s}).to_csv(folder / f"{song}.csv", index=False)
        sizes = [*drives(pitches, compressed), nats - nats.mean()]
        sources = [
            evoked(onsets_s, each, latency_s, seconds)
            for each, latency_s in zip(sizes, (0.1, 0.12, 0.15, 0.2, 0.2), strict=True)
        ]
        for listener, scalp in enumerate(scalps):
            white = random.standard_normal((CHANNELS, seconds * RATE_HZ))
            noise = np.fft.irfft(np.fft.rfft(white) * pink)
            eeg = noise / noise.std() + (scalp * strengths) @ sources
            write_eeg(folder / (file := f"{listener}_{song}_raw.fif"), 10 * eeg, RATE_HZ)
            rows.append({"subject": listener, "song": song, "eeg": file, "midi": f"{song}.mid"})
    pd.DataFrame(rows).to_csv(folder / "table.csv", index=False)
    return {"dataset": {"kind": "table", "path": "table.csv"}, "eeg": {"rate_hz": RATE_HZ}}


def surprisal_beyond(baseline, folder, study):
    """Its row of the encoding table. The baseline is `notes` or `onsets`."""
    asked = {"encoding": {"teachers": "surprisal", "baseline": baseline}}
    teachers = TEACHERS | {"onsets": {"kind": "provided", "path": "."}}
    plan = plan_of(folder, teachers=teachers, analyses=asked, **study)
    return pd.read_parquet(build(plan.analyses["encoding"])).set_index("teacher").loc["surprisal"]
