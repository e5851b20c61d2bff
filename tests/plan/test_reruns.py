"""What Snakemake really schedules after each kind of change."""

import shutil
import types
import typing
from itertools import product

import numpy as np
import pandas as pd
import pytest
import soundfile
import yaml
from examples import EXAMPLES, STAND_INS
from helpers import (
    SMALL,
    TINY,
    build,
    plan_of,
    pretend_finished,
    scheduled,
    write_eeg,
    write_recordings,
    write_study,
)
from pydantic import BaseModel

from eegteach.corpus.store import Store
from eegteach.study.datasets import DATASETS
from eegteach.study.load import merged
from eegteach.study.methods import METHODS
from eegteach.study.teachers import SOURCES, TEACHERS
from eegteach.support.errors import UserError
from eegteach.support.files import write_bytes

STUDY = {
    "dataset": {"kind": "table", "path": "table.csv"},
    "teachers": {
        "muq": {"kind": "muq"},
        "mel": {"kind": "mel"},
        "surprisal": {"kind": "surprisal"},
        "entropy": {"kind": "entropy"},
    },
    "models": {
        "scratch": TINY,
        **{n: TINY | {"teacher": n} for n in ("muq", "mel", "surprisal", "entropy")},
    },
}
FINAL = {"evaluate": 1, "report": 1, "publish": 1}
SHOWN = FINAL | {"tracks": 1}


def pretend_run(folder, **changes):
    pretend_finished(plan_of(folder, **merged(STUDY, changes)))


def jobs_after(folder, **changes):
    jobs = scheduled(write_study(folder, **merged(STUDY, changes)))
    return {rule: count for rule, count in jobs.items() if rule != "environment"}


def expected(*groups, **counts):
    return {rule: n for group in (*groups, counts) for rule, n in group.items() if n}


@pytest.fixture
def folder(tmp_path):
    write_recordings(tmp_path / "project")
    pretend_run(tmp_path / "project")
    return tmp_path / "project"


@pytest.mark.parametrize(
    ("changes", "jobs"),
    [
        ({"window": {"size_s": 4}}, expected(FINAL, windows=1, logits=5)),
        ({"window": {"stride_s": 0.5}}, expected(FINAL, windows=1, logits=5)),
        (
            {"segment_s": 1},
            expected(
                SHOWN, windows=1, musicgen=2, teacher=2, pretrain=4, train=5, settle=5, logits=5
            ),
        ),
        (
            {"teachers": {"entropy": {"context_s": 8}}},
            expected(SHOWN, musicgen=2, teacher=1, pretrain=1, train=1, settle=1, logits=1),
        ),
        ({"models": {"scratch": {"seeds": [42, 7]}}}, expected(FINAL, train=1, settle=1, logits=1)),
        ({"models": {"power": {"method": "bandpower"}}}, expected(FINAL, train=1, logits=1)),
        ({"models": {"mel": {"epochs": 3}}}, expected(FINAL, train=1, settle=1, logits=1)),
        ({"models": {"mel": {"settle": False}}}, expected(FINAL, logits=1)),
        ({"threads": 3, "device": "cpu"}, {}),
    ],
)
def test_a_changed_setting_reruns_only_what_it_reaches(folder, changes, jobs):
    assert jobs_after(folder, **changes) == jobs


def test_new_audio_reruns_that_songs_features_and_what_uses_them(folder):
    soundfile.write(folder / "0.wav", np.full(8000, 0.1), 8000)
    per_song = {"decode": 1, "features": 1, "muq": 1, "codes": 1, "musicgen": 1}
    assert jobs_after(folder) == expected(
        SHOWN, per_song, alignment=1, channels=1, teacher=4, pretrain=4, train=4, settle=4, logits=4
    )


@pytest.mark.parametrize("what", ["file", "row"])
def test_changed_eeg_reruns_the_store_onward_but_no_teacher(folder, what):
    if what == "file":
        write_eeg(folder / "eeg/0_0.edf", np.random.default_rng(1).normal(size=(3, 13 * 32)))
    else:
        (folder / "table.csv").write_text((folder / "table.csv").read_text().replace("b,y", "c,y"))
    data = {"store": 1, "excerpts": 1, "splits": 1, "windows": 1, "alignment": 1, "channels": 1}
    assert jobs_after(folder) == expected(FINAL, data, pretrain=4, train=5, settle=5, logits=5)


def test_comments_order_touched_files_and_a_move_rerun_nothing(folder):
    def backwards(value):
        return (
            {key: backwards(value[key]) for key in reversed(value)}
            if isinstance(value, dict)
            else value
        )

    study = folder / "study.yaml"
    study.write_text(
        "# A remark\n"
        + yaml.safe_dump(backwards(yaml.safe_load(study.read_text())), sort_keys=False)
    )
    header, *rows = (folder / "table.csv").read_text().splitlines()
    (folder / "table.csv").write_text("\r\n".join([header, *reversed(rows)]))
    for path in [*folder.glob("eeg/*"), *folder.glob("results/small/store/*/*")]:
        path.touch()
    assert not scheduled(shutil.move(folder, folder.with_name("moved")) / "study.yaml")


def test_a_column_that_nothing_reads_reruns_nothing_until_it_is_a_target(folder):
    table = pd.read_csv(folder / "table.csv")
    assert not jobs_after(folder)
    for comments in (list("abcd"), list("abab")):
        table.assign(comment=comments).to_csv(folder / "table.csv", index=False)
        assert not jobs_after(folder)
    asked = plan_of(folder, **merged(STUDY, {"models": {"scratch": {"target": "comment"}}}))
    assert sorted(Store(build(asked.corpus.store)).labels("comment")) == list("aabb")


def test_a_study_of_another_name_takes_over_finished_jobs(folder):
    assert jobs_after(folder, name="second") == {"report": 1, "publish": 1}
    shutil.rmtree(folder / "results/small")
    assert jobs_after(folder, name="second") == {"report": 1, "publish": 1}


@pytest.mark.parametrize("between", [{"segment_s": 1}, {"name": "other"}])
def test_going_back_to_an_earlier_study_only_publishes_it_again(folder, between):
    pretend_run(folder, **between)
    assert jobs_after(folder) == {"publish": 1}


def test_deleted_intermediates_and_a_new_name_retrain_nothing(folder):
    shutil.rmtree(folder / "results/small/store")
    models = STUDY["models"] | {"renamed": TINY, "scratch": TINY | {"seeds": [7]}}
    assert jobs_after(folder, models=models) == expected(
        FINAL, store=1, train=1, settle=1, logits=1
    )


# Settings that may change without changing any number, each with its reason.
IRRELEVANT = {
    "name": "names the folder",
    "device": "how a job runs",
    "threads": "how a job runs",
    "published": "only shown",
    "dataset.path": "files count by content, a published dataset by its name",
    "dataset.audio": "files count by content",
    "dataset.eeg": "where files are",
    "dataset.base_url": "where files come from",
    "teachers.t.batch_size": "how a job runs",
    "teachers.t.feature": "the other kind of source than the one that is tried",
    "dataset.preprocessed": "chooses files, which count by content",
}
# They choose the class of their group, and so are in the key with it.
SELECTORS = ("kind", "method", "source", "teacher")
ONE_VALUE = {("teacher_only", "control"), ("cca", "target"), ("matcher", "settle")}
OTHER_VALUES = {
    "band_hz": [[2, 9]],
    "target": ["mood"],
    "protocols": [["excerpts"], ["listeners"], ["listeners", "songs"]],
    "seeds": [[1]],
    "contrasts": [[["scratch", "relabelled"]]],
    "ensemble_sizes": [[2]],
    "sweep": [{"delay_s": [0.1]}],
    "checkpoint": ["other/weights"],
    "listeners": [[2, 3], [1, 4], [8]],
    "songs": [[21, 22], ["x", "y"], [1, 2]],
    "listens": [[1]],
    "resnet": ["other/weights"],
    "start_from": ["file"],
    "profiles": ["file"],
    "tempo": [{}],
    "teachers": [["t"]],
    "baseline": [["t"]],
    "columns": [["size"]],
    "path": ["other"],
    "conditions": [[2]],
    "other_channels": [["C0"], ["A0"]],
    "channel_names": [["a", "b", "c"]],
    "reference": ["average"],
    "notch_hz": [50],
    "revision": ["v2"],
    "variable": ["x"],
    "task": ["music"],
    "song_column": ["stim_file"],
    "channels": [["C0", "C1"], ["A0", "A1"]],
}


def leaves(settings, path=()):
    for name, value in settings if isinstance(settings, BaseModel) else settings.items():
        if isinstance(value, BaseModel) or (name in ("teachers", "models") and not path):
            yield from leaves(value, (*path, name))
        else:
            yield (*path, name), value, type(settings).model_fields[name].annotation


def alternatives(name, value, annotation):
    def literals(kind):
        if typing.get_origin(kind) is typing.Literal:
            return list(typing.get_args(kind))
        nested = typing.get_origin(kind) in (typing.Union, types.UnionType)
        return (
            [option for inner in typing.get_args(kind) for option in literals(inner)]
            if nested
            else []
        )

    numbers = [value * 2, value + 1, value / 2] if type(value) in (int, float) else [1, 2]
    tried = [not value] if isinstance(value, bool) else numbers
    return [
        other
        for other in [*OTHER_VALUES.get(name, []), *literals(annotation), *tried]
        if other != value
    ]


def studies():
    yield pytest.param(
        {
            "folds": 2,
            "default_control": True,
            "analyses": {"average": {}, "envelope": {}, "encoding": {}},
            "protocols": ["excerpts", "listeners", "songs"],
            "teachers": {"t": {"kind": "envelope"}, "mel": {"kind": "mel"}},
            "models": {"scratch": TINY, "cca": {"method": "cca", "teacher": "t", "target": "song"}},
        },
        (),
        id="study",
    )
    for method in METHODS:
        model = {"method": method, **EXAMPLES[method]}
        teachers = {"t": {"kind": "envelope"}, "mel": {"kind": "mel"}}
        yield pytest.param(
            {
                "models": {"m": model, "other": TINY},
                "teachers": teachers,
                "segment_s": 4,
                "window": {"size_s": 4},
            },
            ("models",),
            id=method,
        )
    for teacher in [{"kind": k} for k in TEACHERS] + [
        {"kind": "entropy", "source": s} for s in SOURCES
    ]:
        required = {"provided": {"path": "own"}, "huggingface": {"checkpoint": "some/model"}}
        own = teacher | required.get(teacher["kind"], {})
        study = {"models": {"m": TINY | {"teacher": "t"}}, "teachers": {"t": own}}
        yield pytest.param(study, ("teachers",), id="-".join(teacher.values()))
    for kind in DATASETS:
        yield pytest.param({"dataset": kind}, ("dataset",), id=kind)


@pytest.mark.parametrize(("study", "group"), list(studies()))
def test_every_setting_is_in_a_key_or_declared_irrelevant(tmp_path, study, group):
    table = write_recordings(
        tmp_path, subjects="abcd", seconds=40, labels={"mood": "glad", "tempo_bpm": 99}
    )
    rows = pd.read_csv(tmp_path / "table.csv").merge(
        pd.DataFrame({"repeat": [1, 2, 3]}), how="cross"
    )
    rows.assign(onset_s=13 * rows["repeat"] - 13).to_csv(tmp_path / "table.csv", index=False)
    (tmp_path / "file").write_text("song,time_s\nx,1")
    for folder, song in product(("own", "other"), "xy"):
        write_bytes(tmp_path / folder / f"{song}.csv", f"time_s,{folder}\n30,1".encode())
    dataset = STAND_INS[study["dataset"]](tmp_path) if group == ("dataset",) else table
    write_bytes(tmp_path / "data/eeg/mne/P04-raw.fif", b"")
    for listener in (1, 9):  # For OpenMIIR; planning only looks whether these files exist.
        write_bytes(tmp_path / f"data/eeg/preprocessing/ica/P{listener:02}-100p_64c-ica.fif", b"")
    study = merged(SMALL | {"protocols": ["excerpts", "listeners"]}, study) | {"dataset": dataset}

    def keys(changes):
        plan = plan_of(tmp_path, **merged(study, changes))
        return plan.study, {job.key for job in plan.jobs if job.stage != "report"}

    original, before = keys({})
    for path, value, annotation in leaves(original):
        in_group = path[:1] == group or (
            not group and path[0] not in ("dataset", "teachers", "models")
        )
        selects = path[-1] in SELECTORS and path != ("dataset", "source")
        if not in_group or "other" in path or selects or ".".join(path) in IRRELEVANT:
            continue
        found = []
        for other in alternatives(path[-1], value, annotation):
            if path[-1] == "audio_offset_s":
                other = {plan_of(tmp_path, **study).catalogue.songs[0]: 1}
            for key in reversed(path):
                other = {key: other}
            try:
                found.append(keys(other)[1])
            except UserError:
                continue
        fixed = (study.get("models", {}).get("m", {}).get("method"), path[-1]) in ONE_VALUE
        assert fixed or any(after != before for after in found), f"{'.'.join(path)} is in no key"
