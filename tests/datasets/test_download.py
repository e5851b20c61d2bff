import shutil

import pytest
from helpers import build, plan_of
from standins import serving, write_nmedt_cleaned

from eegteach.datasets.fetching import web
from eegteach.support.errors import UserError

WANTED = "song22_Imputed.mat"


@pytest.fixture
def folders(tmp_path, monkeypatch):
    """The server's folder, and the user's, which lacks one file."""
    monkeypatch.setattr(web, "FIRST_WAIT_S", 0)
    write_nmedt_cleaned(tmp_path / "served", songs=(21, 22), listeners=[2])
    shutil.copytree(tmp_path / "served", tmp_path / "data", ignore=lambda *_: [WANTED])
    return tmp_path / "served", tmp_path / "data"


def fetch(own, url):
    dataset = {"kind": "nmedt", "path": "data", "source": "cleaned", "base_url": url}
    build(plan_of(own.parent, dataset=dataset | {"songs": [21, 22], "listeners": [2]}).corpus.store)


@pytest.mark.parametrize(
    ("faults", "resumed"),
    [
        ([], [False]),
        (["cut", "cut"], [False, True, True]),
        (["cut", "no ranges"], [False, True]),
        (["cut", "page", "busy"], [False, True, True, True]),
        (["corrupt"], [False, False]),
    ],
)
def test_a_download_recovers(folders, faults, resumed):
    served, own = folders
    with serving(served, faults) as server:
        fetch(own, server.url)
    assert (own / WANTED).read_bytes() == (served / WANTED).read_bytes()
    assert [(name, bool(span)) for name, span in server.requests] == [(WANTED, r) for r in resumed]


@pytest.mark.parametrize(
    ("fault", "reason"), [("corrupt", "checksum"), ("page", "web page"), ("busy", "503")]
)
def test_a_lasting_fault_is_named_and_leaves_no_bad_file(folders, fault, reason):
    served, own = folders
    with (
        serving(served, [fault] * 10) as server,
        pytest.raises(UserError, match=f"{WANTED}.*{reason}"),
    ):
        fetch(own, server.url)
    assert len(server.requests) == web.ATTEMPTS
    assert not (own / WANTED).exists()


def test_a_later_run_goes_on_from_a_partial_file(folders):
    served, own = folders
    (own / f"{WANTED}.part").write_bytes((served / WANTED).read_bytes()[:1000])
    with serving(served) as server:
        fetch(own, server.url)
    assert server.requests == [(WANTED, "bytes=1000-")]


def test_too_little_disk_is_found_before_any_file_is_fetched(folders, monkeypatch):
    served, own = folders
    usage = shutil.disk_usage(own)._replace(free=1000)
    monkeypatch.setattr(shutil, "disk_usage", lambda folder: usage)
    with serving(served) as server, pytest.raises(UserError, match="Free some space"):
        fetch(own, server.url)
    assert not server.requests


def test_a_truncated_file_of_the_users_is_named_and_kept(folders):
    served, own = folders
    (own / WANTED).write_bytes((served / WANTED).read_bytes()[:5000])
    with (
        serving(served) as server,
        pytest.raises(UserError, match=f"{WANTED} cannot be read.*move it away"),
    ):
        fetch(own, server.url)
    assert (own / WANTED).stat().st_size == 5000
