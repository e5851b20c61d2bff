"""Before a run: take over what other studies have finished, and remove what is damaged."""

import os
import shutil
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from eegteach.plan.jobs import Job, Jobs
from eegteach.study.runs import CURVE_FILE, PATTERNS_FILE
from eegteach.support.arrays import read_arrays
from eegteach.support.errors import TooNew, UserError
from eegteach.support.files import atomic, open_hdf5, read_table
from eegteach.support.records import LOG_FILE, SET_ASIDE, digest_of, read_record, store_record

SPARE = (CURVE_FILE, "logits.h5")  # Nothing is worth computing again for these alone.


def adopt(jobs: Jobs) -> None:
    """By hard links where they can be made, so that each study's folder is whole and costs no disk."""
    for job in jobs:
        if not job.output.exists() and (source := jobs.finished_elsewhere(job)):
            files = [path for path in source.iterdir() if path.is_file() and path.name[0] != "."]
            for path in sorted(files, key=lambda path: path.name == job.output.name):
                with atomic(job.folder / path.name) as draft:
                    _link(path, draft)
            if record := read_record(source):
                store_record(job.folder, record | {"folder": job.folder.name})


def _link(source: Path, link: Path) -> None:
    if source.name != LOG_FILE:  # That is appended to.
        with suppress(OSError):
            os.link(source, link)
    if not link.exists():
        shutil.copyfile(source, link)


def repair(jobs: Jobs, dry_run: bool = False) -> list[Path]:
    """The damaged or missing files of finished jobs. Those jobs are then unfinished."""
    found = []
    for job in (job for job in jobs if job.output.exists()):
        for path in list(_damaged(job, jobs)):
            if path.name in SPARE and not path.exists():
                continue
            found.append(path)
            unsound = path if path.name in SPARE else job.output
            if not dry_run and unsound.exists():  # It is only hidden until the job is done again.
                unsound.replace(unsound.with_name(SET_ASIDE + unsound.name))
    jobs.digests.remember()
    return found


def _damaged(job: Job, jobs: Jobs) -> Iterator[Path]:
    if not (made := read_record(job.folder).get("files")):
        known = (job.output, job.folder / CURVE_FILE, job.folder / PATTERNS_FILE)
        yield from (path for path in known if path.exists() and not _opens(path))
        return
    for name, digest in made.items():
        path = job.folder / name
        # The remembered digest may itself be what is damaged.
        if not (path.is_file() and (digest == jobs.digests.of(path) or digest == digest_of(path))):
            yield path


def _opens(path: Path) -> bool:
    """All that can be checked of a file whose job kept no record."""
    try:
        if path.suffix == ".parquet":
            read_table(path)
        elif path.suffix == ".safetensors":
            read_arrays(path)
        elif path.suffix == ".h5":
            with open_hdf5(path):  # HDF5 itself refuses a file that is cut short.
                pass
        elif path.suffix == ".wav":
            with path.open("rb") as file:
                return int.from_bytes(file.read(8)[4:], "little") + 8 == path.stat().st_size
    except TooNew:
        raise
    except UserError:
        return False
    return True
