"""The installed package, away from the checkout. Its dependencies are borrowed, to save time."""

import os
import shutil
import sys
import sysconfig

import pytest
from helpers import ROOT, run

pytestmark = pytest.mark.wheel
SHRINK = {
    "listeners: 12": "listeners: 3",
    "songs: 6": "songs: 2",
    "epochs: 120": "epochs: 1",
    "epochs: 40": "epochs: 1",
}
SHRINK |= {"[excerpts, listeners]": "[excerpts]", "[0, 1, 42]": "[0]"}


@pytest.fixture(scope="module")
def repository(tmp_path_factory):
    folder = tmp_path_factory.mktemp("source") / "eegteach"
    shutil.copytree(
        ROOT, folder, ignore=shutil.ignore_patterns(".*", "results", "data", "__pycache__")
    )
    author = ["-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    for command in (
        ["init", "--quiet"],
        ["add", "."],
        [*author, "commit", "--quiet", "-m", "Test"],
    ):
        run("git", *command, folder=folder)
    return folder


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_init_and_run_build_a_report(tmp_path, repository, source):
    package = f"git+file://{repository}"
    if source == "wheel":
        run(sys.executable, "-m", "build", "--outdir", tmp_path, repository)
        (package,) = tmp_path.glob("*.whl")
    run(sys.executable, "-m", "venv", tmp_path / "env")
    python, command = tmp_path / "env/bin/python", tmp_path / "env/bin/eegteach"
    clean = {"env": {k: v for k, v in os.environ.items() if k != "PYTHONPATH"}, "folder": tmp_path}
    run(python, "-m", "pip", "install", "--no-deps", package, **clean)
    (packages,) = tmp_path.glob("env/lib/*/site-packages")
    (packages / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    assert str(packages) in run(
        python, "-c", "from eegteach.support.project import PROJECT; print(PROJECT)", **clean
    )

    run(command, "init", "nmedt-paper", "--out", "paper.yaml", **clean)
    assert (tmp_path / "paper.yaml").read_bytes() == (
        ROOT / "studies/nmedt-paper.yaml"
    ).read_bytes()
    run(command, "init", **clean)
    assert "exists already" in run(command, "init", succeeds=False, **clean)
    study = (tmp_path / "study.yaml").read_text()
    for large, small in SHRINK.items():
        assert large in study
        study = study.replace(large, small)
    (tmp_path / "study.yaml").write_text(study)
    run(command, "run", "study.yaml", **clean)
    assert "Simulated data" in (tmp_path / "results/report.html").read_text()
    assert "Nothing to be done" in run(command, "run", "study.yaml", **clean)
