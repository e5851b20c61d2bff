"""Accuracies on real EEG, through the real rules.

Usage: python benchmarks/real_eeg.py DTU_FOLDER WORK_FOLDER [STUDY...]
"""

import subprocess
import sys
import time
from pathlib import Path

import pandas as pd
import yaml

import eegteach

ENVELOPE = {"teachers": {"envelope": {"kind": "envelope", "tokens": 32}}}
NETWORK = {"method": "transformer", "width": 32, "heads": 2, "epochs": 12, "pretrain_epochs": 4}
SEEDED = NETWORK | {"seeds": [0, 1, 42]}
STUDIES = {
    "same-sound": {
        "protocols": ["excerpts", "listeners"],
        "default_control": True,
        "models": {"bandpower": {"method": "bandpower"}},
    },
    "components": {"folds": 12, "models": {"components": {"method": "components"}}},
    "unknown-position": {
        "segment_s": 3,
        "models": {"components": {"method": "components", "sweep": {"position": ["unknown"]}}},
    },
    "cca": {
        "protocols": ["songs"],
        "models": {"cca": {"method": "cca", "teacher": "envelope"}},
        **ENVELOPE,
    },
    "erp": {"models": {"erp": {"method": "erp"}}, "analyses": ["envelope"]},
    "sce": {
        "models": {
            "sce": {
                "method": "sce",
                "sweep": {"features": ["raw", "mean", "end_to_end"], "classifier": ["network"]},
            }
        }
    },
    "teachers": {
        "folds": 2,
        "segment_s": 3,
        "default_control": True,
        "eeg": {"rate_hz": 64, "delay_s": 0, "band_hz": [1, 8]},
        "models": {
            "scratch": SEEDED,
            "envelope": SEEDED | {"teacher": "envelope"},
            "shuffled": SEEDED | {"teacher": "envelope", "control": "shuffled_teacher"},
        },
        **ENVELOPE,
    },
    "contrastive": {
        "protocols": ["excerpts"],
        "excerpt_s": 4,
        "segment_s": 3,
        "window": {"size_s": 4},
        "models": {
            "contrastive": {
                "method": "contrastive",
                "encoder": "1d",
                "audio_rate_hz": 200,
                "epochs": 3,
                "sweep": {"delay_s": [0, 0.2, 0.64]},
            }
        },
    },
}


def run(name: str, data: Path, work: Path) -> None:
    table = data / ("same-sound.csv" if name == "same-sound" else "passages.csv")
    study = {
        "name": name,
        "dataset": {"kind": "table", "path": str(table)},
        "eeg": {"rate_hz": 64, "delay_s": 0},
        "excerpt_s": 5,
        "segment_s": 5,
        "window": {"size_s": 5},
        "protocols": ["listeners"],
        "folds": 3,
        "default_control": False,
        "ensemble_sizes": [],
    }
    (work / f"{name}.yaml").write_text(yaml.safe_dump(study | STUDIES[name]))
    started, command = time.monotonic(), [sys.executable, "-m", "eegteach", "run", f"{name}.yaml"]
    with (work / f"{name}.log").open("w") as log:
        subprocess.run(command, cwd=work, check=True, stdout=log, stderr=log)
    results = eegteach.load_results(work / "results" / name)
    scores = results["scores"]
    print(f"\n{name}: {time.monotonic() - started:.0f} s")
    print(
        scores[["protocol", "model", "n", "accuracy", "ci_low", "ci_high"]]
        .round(3)
        .to_string(index=False)
    )
    for table in (results["contrasts"], results["warnings"][["protocol", "kind"]]):
        if len(table):
            print(table.round(3).to_string(index=False))
    for summary in (work / "results" / name).glob("envelope/*/envelope.parquet"):
        print(pd.read_parquet(summary).round(3).to_string(index=False))


if __name__ == "__main__":
    data, work = (Path(argument).resolve() for argument in sys.argv[1:3])
    work.mkdir(exist_ok=True)
    for name in sys.argv[3:] or STUDIES:
        run(name, data, work)
        sys.stdout.flush()
