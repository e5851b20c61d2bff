"""The time that `adapt` takes, and whether the search stays honest after it.

Usage: PYTHONPATH=tests python benchmarks/adapt.py DTU_FOLDER WORK_FOLDER

Six listeners are held out of a model of the first two of three songs of 16 s, cut from DTU's
passage. Each is calibrated on six hearings, and spans of the other four are searched.
"""

import sys
import time
from pathlib import Path

import mne
import numpy as np
import pandas as pd
from helpers import build, eegteach, plan_of, write_eeg

from eegteach import load_model
from eegteach.inference.adapt import adapt
from eegteach.inference.export import export
from eegteach.study.datasets import Arrays

MODEL = {"method": "components", "position": "unknown", "train_on_all": True}
HELD_OUT = ["S07", "S08", "S09", "S10", "S11", "S12"]


def exported(folder, rows, rate_hz):
    folder.mkdir(parents=True, exist_ok=True)
    rows.to_csv(folder / "group.csv", index=False)
    sizes = {"excerpt_s": 16, "segment_s": 3, "eeg": {"rate_hz": rate_hz, "delay_s": 0}}
    dataset = {"kind": "table", "path": "group.csv"}
    plan = plan_of(folder, dataset=dataset, models={"m": MODEL}, **sizes)
    build(plan.for_use["m@42"])
    export(plan, "m", folder / "group.safetensors", None, 0)
    return folder / "group.safetensors"


def searches(model, rows):
    """Spans of 14 s: of a known song, of the song that the model lacks, and played backwards."""
    for file, own in rows.groupby("eeg"):
        raw = mne.io.read_raw_edf(file, preload=True, verbose="error")
        backwards = mne.io.RawArray(raw.get_data()[:, ::-1], raw.info, verbose="error")
        for row, into_s in ((row, into_s) for row in own.itertuples() for into_s in (0.5, 1.5)):
            kind = "known song" if row.song in model.songs else "unknown song"
            for name, eeg in ((kind, raw), ("no response", backwards)):
                found = model.identify(eeg, row.onset_s + into_s, 14)
                right = name == "known song" and found.ranking.index[0] == row.song
                yield name, right, found.confident and right, found.confident and not right


def honesty(data, work):
    rows = pd.read_csv(data / "passages.csv").query("onset_s < 15").drop(columns="audio")
    files = [data / file for file in rows["eeg"]]
    rows = rows.assign(onset_s=rows["onset_s"] / 5 * 16, duration_s=16, eeg=files)
    known, found = rows[rows["onset_s"] < 32], []
    group = exported(work / "dtu", known[~known["subject"].isin(HELD_OUT)], 64)
    for listener in HELD_OUT:
        table, own = work / "own.csv", work / "own.safetensors"
        known[known["subject"] == listener].query("repeat <= 6").to_csv(table, index=False)
        adapt(group, table, own, Arrays())
        tested = rows[rows["subject"] == listener].query("repeat > 6")
        for name, path in (("group", group), ("calibrated", own)):
            found += [(name, *each) for each in searches(load_model(path), tested)]
    columns = ["model", "span", "right", "confident, right", "confident, wrong"]
    spans = pd.DataFrame(found, columns=columns).groupby(["span", "model"])
    return spans.mean().assign(n=spans.size()).round(3)


def speed(work):
    """Ten minutes of simulated EEG with 128 channels at 125 Hz, against `identify` on as much."""
    random, rows = np.random.default_rng(0), []
    response = 0.1 * random.standard_normal((128, 1)) * random.standard_normal(601 * 125)
    for listener, seconds in (("a", 16), ("b", 16), ("new", 60)):
        file = work / f"{listener}_raw.fif"
        write_eeg(file, 10 * (response + random.standard_normal(response.shape)), 125)
        rows += [(listener, f"song{n}", file, 60 * n, seconds) for n in range(10)]
    rows = pd.DataFrame(rows, columns=["subject", "song", "eeg", "onset_s", "duration_s"])
    group = exported(work / "large", rows[rows["subject"] != "new"], 125)
    rows[rows["subject"] == "new"].to_csv(work / "new.csv", index=False)
    commands = [["adapt", group, work / "new.csv", "--out", work / "new.safetensors"]]
    for command in [*commands, ["identify", group, file]]:
        started = time.monotonic()
        eegteach(*command)
        print(f"{command[0]}: {time.monotonic() - started:.1f} s")


if __name__ == "__main__":
    data, work = (Path(argument).resolve() for argument in sys.argv[1:3])
    work.mkdir(exist_ok=True)
    speed(work)
    print(honesty(data, work).to_string())
