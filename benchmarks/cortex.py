"""Whisper's real weights as a teacher for real cortical responses, through the real rules.

Usage: python benchmarks/cortex.py ECOG_FOLDER WORK_FOLDER
"""

import sys
from pathlib import Path

import yaml
from watch import watch

import eegteach

WHISPER = {"kind": "huggingface", "checkpoint": "openai/whisper-base", "layer": 2}
CCA = {"method": "cca", "teacher": "whisper", "cleaning": "none"}
NETWORK = {"method": "transformer", "width": 16, "heads": 1, "layers": 1, "decoder_layers": 1}


def study(data: Path, layers: list[int]) -> dict:
    table = {"path": str(data / "sounds.csv"), "unit": "uV", "layout": "channels_first"}
    return {
        "name": "cortex",
        "dataset": {"kind": "table", **table},
        "eeg": {"rate_hz": 100, "delay_s": 0},
        "excerpt_s": 2,
        "segment_s": 2,
        "window": {"size_s": 2},
        "protocols": ["songs_same_listeners"],
        "folds": 3,
        "ensemble_sizes": [],
        "teachers": {
            "whisper": WHISPER,
            "untrained": WHISPER | {"untrained": True},
            "envelope": {"kind": "envelope"},
        },
        "models": {
            "whisper": CCA | {"sweep": {"teacher.layer": layers}},
            "cleaned": CCA | {"cleaning": "whiten"},
            "untrained": CCA | {"teacher": "untrained"},
            "envelope": CCA | {"teacher": "envelope"},
            "matcher": CCA | {"method": "matcher"},
        },
        "contrasts": [["whisper", "envelope"], ["whisper", "untrained"]],
    }


def pretraining_study(data: Path) -> dict:
    """A classifier cannot name a sound that it never heard, so it is tested on parts of each."""
    taught = {"teacher": "whisper", "pretrain_epochs": 20}
    return study(data, []) | {
        "name": "cortex-pretraining",
        "excerpt_s": 0.5,
        "segment_s": 0.5,
        "window": {"size_s": 0.5},
        "protocols": ["excerpts"],
        "teachers": {"whisper": WHISPER},
        "models": {"taught": NETWORK | {"epochs": 20} | taught},
        "contrasts": None,
    }


if __name__ == "__main__":
    data, work = (Path(argument).resolve() for argument in sys.argv[1:3])
    work.mkdir(exist_ok=True)
    for settings in (study(data, [0, 2, 4, 6]), pretraining_study(data)):
        file = work / f"{settings['name']}.yaml"
        file.write_text(yaml.safe_dump(settings))
        usage = watch([sys.executable, "-m", "eegteach", "run", file.name], cwd=work)
        print(f"\n{settings['name']}: {usage.seconds:.0f} s, {usage.total_gb:.1f} GB")
        results = eegteach.load_results(work / "results" / settings["name"])
        scores = results["scores"][["model", "n", "accuracy", "ci_low", "ci_high"]]
        for table in (scores, results["contrasts"], results["warnings"]):
            print(table.round(3).to_string(index=False), flush=True)
