"""What an earlier version stored must still open. The files in stored/ are never regenerated.

They are of simulated data. A new format adds a folder, and keeps the old ones.
"""

import json

import numpy as np
import pytest
from helpers import ROOT

import eegteach
from eegteach.plan.planner import Plan
from eegteach.study.load import load_study
from eegteach.support import files
from eegteach.support.errors import UserError


@pytest.fixture(params=sorted(ROOT.glob("tests/stored/format*")), ids=lambda folder: folder.name)
def stored(request):
    return request.param, json.loads((request.param / "expected.json").read_text())


def test_a_stored_model_and_its_results_open(stored):
    folder, expected = stored
    segments = 10 * np.random.RandomState(0).standard_normal((2, 4, 64))
    found = eegteach.load_model(folder / "model.safetensors").predict(segments)
    np.testing.assert_allclose(found, expected["probabilities"], atol=1e-4)
    assert len(eegteach.load_results(folder)["scores"]) == 7


def test_a_stored_study_still_finds_its_trained_models(stored, tmp_path):
    """If this fails, users will train again. That is right only if the old results were wrong."""
    folder, expected = stored
    plan = Plan(load_study(folder / "study.yaml"), tmp_path)
    assert sorted(run["training"][0].key for run in plan.runs) == expected["training"]


def test_a_file_from_a_later_version_asks_for_an_upgrade(stored, monkeypatch):
    monkeypatch.setattr(files, "FORMAT", 0)
    with pytest.raises(UserError, match="Upgrade eegteach"):
        eegteach.load_model(stored[0] / "model.safetensors")
