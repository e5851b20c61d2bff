"""How often melodic surprise is found beyond the notes, in simulated EEG with and without it.

Usage: PYTHONPATH=tests python benchmarks/melody.py [STUDIES]
"""

import sys
import tempfile
from pathlib import Path

import mne
import pandas as pd
from melodies import simulated_study, surprisal_beyond

# What the EEG follows, and the baselines that are tried.
CASES = {
    "Notes and surprise": ({"surprise": 0.1}, ["notes"]),
    "Notes": ({}, ["notes", "onsets"]),
    "Notes, strongly, with compressed intervals": ({"notes": 1, "compressed": True}, ["notes"]),
}


def answers(seed: int, response: dict, baselines: list[str]) -> pd.DataFrame:
    with tempfile.TemporaryDirectory() as name:
        study = simulated_study(folder := Path(name), seed, **response)
        return pd.DataFrame(surprisal_beyond(baseline, folder, study) for baseline in baselines)


if __name__ == "__main__":
    mne.set_log_level("error")
    studies = int(sys.argv[1]) if sys.argv[1:] else 30
    for name, case in CASES.items():
        found = pd.concat(answers(seed, *case) for seed in range(studies))
        for baseline, own in found.groupby("baseline"):
            claims = f"p < 0.05 in {(own['p'] < 0.05).sum()} of {studies}"
            print(
                f"{name}; beyond {baseline}: {claims}, mean gain {own['gain'].mean():.5f}",
                flush=True,
            )
