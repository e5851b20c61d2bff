"""Files of a record in the Stanford Digital Repository."""

import hashlib
import json
import shutil
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import requests
from filelock import FileLock

from eegteach.support.errors import UserError, refuse
from eegteach.support.files import write_bytes
from eegteach.support.progress import Progress, log

T = TypeVar("T")
ATTEMPTS = 6
FIRST_WAIT_S = 2.0
TIMEOUT_S = 60
MEGABYTE = 10**6


class Transient(Exception):
    """A failure that another attempt may not meet."""


def list_record(out: Path, url: str, folder: str, names: list[str]) -> None:
    """Look up the size and checksum of these files, and check that they will all fit."""
    listed = _retrying(url, lambda: _entries(url))
    refuse(
        f"{url} does not list {name}. Check dataset.base_url."
        for name in names
        if name not in listed
    )
    Path(folder).mkdir(parents=True, exist_ok=True)
    _require_space(
        Path(folder), sum(listed[n]["size"] - _size(_partial(Path(folder, n))) for n in names)
    )
    write_bytes(out, json.dumps({name: listed[name] for name in names}).encode())


def download(out: Path, record: Path, url: str, file: str) -> None:
    """Fetch `file` unless it is there. It is no declared output, so Snakemake never deletes it."""
    target = Path(file)
    entry, partial = json.loads(record.read_bytes())[target.name], _partial(target)
    with FileLock(target.with_name(f".{target.name}.lock")):
        if not target.exists():
            _require_space(target.parent, entry["size"] - _size(partial))
            _retrying(url, lambda: _fetch(url, partial, entry), lambda: _size(partial))
            partial.replace(target)
    write_bytes(out, file.encode())


def _entries(url: str) -> dict[str, Any]:
    response = _get(url)
    try:
        groups = response.json()["structural"]["contains"]
        return {
            file["filename"]: {
                "size": int(file["size"]),
                "digests": {d["type"]: d["digest"].lower() for d in file["hasMessageDigests"]},
            }
            for group in groups
            for file in group["structural"]["contains"]
        }
    except (ValueError, KeyError, TypeError):
        raise Transient("the answer is not a list of files") from None


def _fetch(url: str, partial: Path, entry: dict[str, Any]) -> None:
    if _size(partial) < entry["size"]:
        _receive(url, partial, entry["size"])
    if _size(partial) < entry["size"]:
        raise Transient("the connection was cut")
    kind = "sha1" if "sha1" in entry["digests"] else "md5"
    with partial.open("rb") as file:
        digest = hashlib.file_digest(file, lambda: hashlib.new(kind, usedforsecurity=False))
    if digest.hexdigest() != entry["digests"][kind]:
        partial.unlink()
        raise Transient("its checksum differs from the record's")


def _receive(url: str, partial: Path, size: int) -> None:
    have = _size(partial)
    with _get(url, **({"Range": f"bytes={have}-"} if have else {})) as response:
        if "html" in response.headers.get("Content-Type", ""):
            raise Transient("the server sent a web page instead of the file")
        if response.status_code != requests.codes.partial_content:
            have = 0  # The server ignored the range, and starts again.
        progress = Progress(size // MEGABYTE, "MB", have // MEGABYTE)
        with partial.open("ab" if have else "wb") as file:
            for piece in response.iter_content(2**16):
                have += file.write(piece)
                progress.update(have // MEGABYTE)
                if have > size:
                    break


def _get(url: str, **headers: str) -> requests.Response:
    headers["Accept-Encoding"] = "identity"  # Ranges count bytes as sent.
    response = requests.get(url, headers=headers, stream=True, timeout=TIMEOUT_S)
    if response.status_code in (408, 429) or response.status_code >= 500:
        raise Transient(f"the server answered {response.status_code}")
    if not response.ok:
        raise UserError(f"{url} answered {response.status_code}. Check dataset.base_url.")
    return response


def _retrying(url: str, attempt: Callable[[], T], reached: Callable[[], int] = lambda: 0) -> T:
    """Try with ever longer waits. An attempt that got further than any before is no failure."""
    failures, furthest = 0, reached()
    while True:
        try:
            return attempt()
        except (Transient, requests.RequestException) as error:
            if "CERTIFICATE_VERIFY_FAILED" in str(error):
                raise UserError(
                    f"The certificate of {url} cannot be verified. Set REQUESTS_CA_BUNDLE to a "
                    "file that also holds the site's intermediate certificate."
                ) from error
            reason = str(error) if isinstance(error, Transient) else "the connection failed"
        failures, furthest = 0 if reached() > furthest else failures + 1, max(furthest, reached())
        if failures == ATTEMPTS:
            raise UserError(
                f"{url} could not be fetched in {ATTEMPTS} attempts: {reason}. Run again later, "
                "or put the dataset's files in dataset.path yourself."
            )
        log.warning("%s: %s. Trying again.", url, reason)
        time.sleep(FIRST_WAIT_S * 2 ** max(failures - 1, 0))


def _require_space(folder: Path, needed: int) -> None:
    if (free := shutil.disk_usage(folder).free) < needed:
        raise UserError(
            f"{folder} has {free / 1e9:.1f} GB free, and the download needs {needed / 1e9:.1f} GB. "
            "Free some space, or point dataset.path at a larger disk."
        )


def _partial(target: Path) -> Path:
    return target.with_name(f"{target.name}.part")


def _size(path: Path) -> int:
    return path.stat().st_size if path.exists() else 0
