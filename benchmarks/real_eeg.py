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

EXAMPLES = Path(__file__).resolve().parents[1] / "studies/custom"
ENVELOPE = {"teachers": {"envelope": {"kind": "envelope", "tokens": 32}}}
NETWORK = {"method": "transformer", "width": 32, "heads": 2, "epochs": 12, "pretrain_epochs": 4}
LINEAR = {"method": "components"}
SEEDED = NETWORK | {"seeds": [0, 1, 42]}
STUDIES = {
    "same-sound": {
        "protocols": ["excerpts", "listeners"],
        "default_control": True,
        "models": {"bandpower": {"method": "bandpower"}},
    },
    "components": {"folds": 12, "models": {"components": LINEAR}},
    "matcher": {"models": {"components": LINEAR, "matcher": {"method": "matcher"}}},
    "new-songs": {
        "protocols": ["songs"],
        "crossed": True,
        "teachers": ENVELOPE["teachers"] | {"mel": {"kind": "mel"}},
        "models": {
            "cca": {"method": "cca", "teacher": "envelope"},
            "cca_mel": {"method": "cca", "teacher": "mel"},
            "cca_both": {"method": "cca", "teacher": ["envelope", "mel"]},
            "matcher": {"method": "matcher", "teacher": "envelope"},
        },
    },
    **{
        f"search-{seconds}": {
            "excerpt_s": seconds,
            "segment_s": 3,
            "models": {
                name: {"method": name, "position": "unknown"} for name in ("components", "matcher")
            },
        }
        for seconds in (10, 25)
    },
    "search-one-out": {
        "folds": 12,
        "excerpt_s": 10,
        "segment_s": 3,
        "models": {
            "components": LINEAR | {"position": "unknown", "sweep": {"calibration_s": [250]}}
        },
    },
    "calibration": {
        "folds": 12,
        "models": {"components": LINEAR | {"sweep": {"calibration_s": [0, 10, 30, 100, 250, 450]}}},
    },
    "calibration-new-songs": {
        "protocols": ["songs"],
        "crossed": True,
        "models": {
            method: {"method": method, "teacher": "envelope", "sweep": {"calibration_s": [10, 250]}}
            for method in ("cca", "matcher")
        },
        **ENVELOPE,
    },
    "erp": {"models": {"erp": {"method": "erp"}}, "analyses": ["envelope"]},
    "riemann": {"models": {"riemann": {"method": "custom", "file": str(EXAMPLES / "riemann.py")}}},
    "eegnet": {  # It needs braindecode, so it runs only when it is named.
        "models": {
            "eegnet": {"method": "custom", "file": str(EXAMPLES / "eegnet.py"), "epochs": 12}
        }
    },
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


def longer_songs(table: Path, seconds: int, work: Path) -> Path:
    rows = pd.read_csv(table).query(f"onset_s % {seconds} == 0").drop(columns="audio")
    rows = rows.assign(duration_s=seconds, eeg=[table.parent / file for file in rows["eeg"]])
    rows.to_csv(work / f"songs-{seconds}.csv", index=False)
    return work / f"songs-{seconds}.csv"


def run(name: str, data: Path, work: Path) -> None:
    table = data / ("same-sound.csv" if name == "same-sound" else "passages.csv")
    if name.startswith("search"):
        table = longer_songs(table, STUDIES[name]["excerpt_s"], work)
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
        scores[["protocol", "model", "n", "accuracy", "ci_low", "ci_high", "scrambled"]]
        .round(3)
        .to_string(index=False)
    )
    searched = results["listening_time"].query(
        "rule == 'search' and by == 'all' and seconds in (7, 20)"
    )
    for table in (searched, results["contrasts"], results["warnings"][["protocol", "kind"]]):
        if len(table):
            print(table.round(3).to_string(index=False))
    for summary in (work / "results" / name).glob("analysis/envelope-*/summary.parquet"):
        print(pd.read_parquet(summary).round(3).to_string(index=False))


if __name__ == "__main__":
    data, work = (Path(argument).resolve() for argument in sys.argv[1:3])
    work.mkdir(exist_ok=True)
    for name in sys.argv[3:] or [name for name in STUDIES if name != "eegnet"]:
        run(name, data, work)
        sys.stdout.flush()
