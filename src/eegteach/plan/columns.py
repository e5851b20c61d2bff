"""A table's spare columns, such as comments, which must not make anything run again.

Every column is in the store's key, and so in every network's. So a table is keyed as an earlier one
was, and its store gets that one's labels, wherever the two differ only in columns that nothing reads.
"""

import json
from collections.abc import Callable, Collection, Iterator
from contextlib import suppress
from pathlib import Path

from eegteach.plan.jobs import Jobs, keyed_folders
from eegteach.reading.recordings import Hearing
from eegteach.support.errors import UserError
from eegteach.support.files import open_hdf5, write_bytes

Labels = dict[Hearing, dict[str, str]]
MEMORY = ".labels"
READ = ("trigger", "offset_s", "trial")  # These are labels, but also say where a song starts.


def as_before(
    labels: Labels, targets: Collection[str], key_of: Callable[[Labels], str], jobs: Jobs
) -> Labels:
    key, memory = key_of(labels), jobs.folder.parent / MEMORY
    if key in jobs.on_disk or (memory / f"{key}.json").exists():
        return labels

    def used(own: Labels) -> dict[Hearing, list[str | None]]:
        return {
            hearing: [cells.get(name) for name in (*READ, *targets)]
            for hearing, cells in own.items()
        }

    alike = [
        (earlier_key in jobs.on_disk, age, earlier)
        for age, (earlier_key, earlier) in enumerate(_earlier(jobs.folder))
        if used(earlier) == used(labels) and key_of(earlier) == earlier_key
    ]
    return max(alike, key=lambda each: each[:2])[2] if alike else labels


def remember(labels: Labels, key: str, results: Path) -> None:
    """Apart from the store, which may be deleted for its size."""
    path, content = results / MEMORY / f"{key}.json", json.dumps(sorted(labels.items())).encode()
    with suppress(OSError):
        if not (path.exists() and path.read_bytes() == content):
            write_bytes(path, content)


def _earlier(study: Path) -> Iterator[tuple[str, Labels]]:
    for key, folder in keyed_folders(study):
        if folder.parent.name == "store":
            with suppress(UserError, KeyError, ValueError), open_hdf5(folder / "eeg.h5") as file:
                rows = json.loads(file["index"][()])["recordings"]
                yield key, {Hearing(*map(row.get, Hearing._fields)): row["labels"] for row in rows}
    for path in sorted(
        study.parent.glob(f"{MEMORY}/*.json"), key=lambda path: path.stat().st_mtime
    ):
        with suppress(OSError, ValueError, TypeError):
            yield (
                path.stem,
                {Hearing(*h): dict(cells) for h, cells in json.loads(path.read_bytes())},
            )
