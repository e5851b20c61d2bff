"""One contract for every dataset."""

import numpy as np
import pytest
from helpers import plan_of, write_recordings
from standins import write_bids, write_nmedh, write_nmedt_cleaned, write_openmiir, write_songs

from eegteach.datasets import nmedh, nmedt, reader
from eegteach.study.datasets import DATASETS

NOWHERE = "http://127.0.0.1:9"  # Every file is there already, so nothing is fetched.


def nmedt_stand_in(folder):
    write_nmedt_cleaned(folder / "data", songs=(21, 22, 23), listeners=[2, 3, 4])
    write_songs(folder / "data/audio", {code: nmedt.TITLES[code] for code in (21, 22, 23)})
    chosen = {"source": "cleaned", "songs": [21, 22, 23], "listeners": [2, 3, 4]}
    return {"kind": "nmedt", "path": "data", "base_url": NOWHERE, **chosen}


def nmedh_stand_in(folder):
    write_nmedh(folder / "data", seconds=1)
    write_songs(folder / "data/audio", {title.code: title for title in nmedh.TITLES})
    return {"kind": "nmedh", "path": "data", "base_url": NOWHERE}


STAND_INS = {
    "simulated": lambda folder: {"kind": "simulated", "listeners": 2, "songs": 2, "duration_s": 9},
    "table": write_recordings,
    "nmedt": nmedt_stand_in,
    "nmedh": nmedh_stand_in,
    "openmiir": lambda folder: write_openmiir(folder / "data", spacing_s=0.3),
    "bids": write_bids,
}


@pytest.mark.parametrize("kind", DATASETS)
def test_a_dataset_yields_what_its_catalogue_lists(tmp_path, kind):
    plan = plan_of(tmp_path, dataset=STAND_INS[kind](tmp_path))
    recordings = list(reader(kind).recordings(plan.study.dataset, 32))
    found, listed = {r.hearing for r in recordings}, plan.catalogue.hearings
    assert sorted(hearing[1:] for hearing in found) == sorted(hearing[1:] for hearing in listed)
    assert kind == "nmedh" or found == set(listed)  # Its listeners are named only in its files.
    assert set(plan.catalogue.audio) == set(plan.catalogue.songs)
    for recording in recordings:
        assert recording.channels == recordings[0].channels
        assert set(recording.labels) == set(plan.catalogue.labels)
        assert len(recording.eeg) == len(recording.channels)
        assert recording.eeg.shape[1] >= int(
            (recording.lead_s + recording.duration_s) * recording.rate_hz
        )
        assert 0.1 < np.std(recording.eeg) < 1000  # Microvolts.
