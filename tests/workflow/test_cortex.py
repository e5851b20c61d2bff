"""Whisper's real weights on real cortical responses, through the real rules."""

import cortex
import pandas as pd
import yaml
from helpers import eegteach

from eegteach import load_results


def results_of(folder, study):
    (folder / "study.yaml").write_text(yaml.safe_dump(study))
    eegteach("run", "study.yaml", folder=folder)
    return load_results(folder / "results" / study["name"])


def test_whisper_describes_new_sounds_better_than_simple_acoustics(tmp_path, real_data):
    results = results_of(tmp_path, cortex.study(real_data / "ecog", layers=[]))
    accuracy = results["scores"].set_index("model")["accuracy"]
    assert accuracy["whisper@42"] >= 0.48
    assert accuracy["cleaned@42"] >= 0.25
    assert accuracy["matcher@42"] >= accuracy["whisper@42"] - 0.05
    assert results["contrasts"]["verdict"].tolist() == ["better", "better"]

    results_of(tmp_path, cortex.pretraining_study(real_data / "ecog"))
    (curve,) = tmp_path.glob("results/cortex-pretraining/pretrain/*/curve.parquet")
    loss = pd.read_parquet(curve)["teacher_loss"]
    assert loss.iloc[-1] < 0.9 * loss.iloc[0]
