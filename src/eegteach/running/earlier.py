"""The keys under which releases 0.1 and 0.2 stored the same jobs. Nothing here writes a result.

They hashed all of a table's columns into the store's key, and none of OpenMIIR's files. Other keys
differ only because they follow from the store's, so they are hashed again with that one put in.
"""

import json
import re
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import Any

from eegteach.corpus.quality import NOTES_VERSION
from eegteach.corpus.store import Store, holds
from eegteach.plan.jobs import KEY_LENGTH, Job, key_of
from eegteach.plan.planner import Plan
from eegteach.support.cache import remembered
from eegteach.support.errors import UserError
from eegteach.support.records import read_record

Cells = dict[Any, dict[str, Any]]  # By hearing.
UNUSABLE = UserError, OSError, KeyError, ValueError, TypeError


@lru_cache(maxsize=1)
def earlier_keys(plan: Plan) -> dict[Job, list[str]]:
    paths = sorted(plan.results.glob("[!.]*/store/*/eeg.h5"))
    old = [path for path in paths if "finished_at" not in read_record(path.parent)]
    found: dict[Job, list[str]] = {}
    for key, cells in dict(_same_samples(plan, old)).items():
        renamed = _renamed(plan, key, cells)
        with suppress(*UNUSABLE):
            if (stores := _keyed(old, key)) and all(map(_has_todays_notes, stores)):
                renamed[plan.corpus.store.key] = key
        for job in (job for job in plan.jobs if renamed.get(job.key, job.key) != job.key):
            found.setdefault(job, []).append(renamed[job.key])
    return found


def _renamed(plan: Plan, store_key: str, cells: Cells) -> dict[str, str]:
    renamed, hearings = {plan.corpus.samples.identity: store_key}, sorted(plan.catalogue.hearings)
    for job in (job for job in plan.jobs if job.stage not in ("evaluate", "report")):
        used = job.arguments["labels"].value if "labels" in job.arguments else {}
        if all([cells[h].get(name) for h in hearings] == used[name] for name in used):
            text = json.dumps(job.identity)
            text = re.sub(f"[0-9a-f]{{{KEY_LENGTH},}}", lambda k: renamed.get(k[0], k[0]), text)
            renamed[job.key] = key_of(job.stage, json.loads(text), labels=None)
    return renamed


def _same_samples(plan: Plan, old: list[Path]) -> Iterator[tuple[str, Cells]]:
    """Each earlier key of a store with today's samples, and the table that it was hashed with."""
    store, now = plan.corpus.store, plan.catalogue.cells
    kind, content, *mended = store.identity["dataset"]

    def key_with(content: Any) -> str:
        return key_of("store", store.identity, notes=None, dataset=[kind, content, *mended])

    def key_for(cells: Cells) -> str:
        rows = [(row, dict(cells[tuple(row[0])])) for row in content[1]]
        rows = [(row, float(own.pop("tempo_bpm", 0)) or None, own) for row, own in rows]
        return key_with([content[0], [[*row[:-2], tempo, own] for row, tempo, own in rows]])

    if kind == "openmiir":
        own = _keyed(old, key := key_with(content[:-1]))
        yield from [(key, {})] if own and all(_holds_samples(store, path) for path in own) else ()
    elif old or now:
        yield key_for(now) if now else key_with(content), now
    for path in [*old, *sorted(plan.results.glob(".labels/*.json"))] if now else ():
        with suppress(*UNUSABLE):
            key, cells = _table_in(path, now)
            yield from [(key, cells)] if key_for(cells) == key else ()


def _table_in(path: Path, now: Cells) -> tuple[str, Cells]:
    """An earlier table's cells. In .labels, 0.2 kept them without the tempo."""
    if path.suffix == ".json":
        cells = {tuple(hearing): own for hearing, own in json.loads(path.read_bytes())}
        return path.stem, {h: cells[h] | {"tempo_bpm": now[h].get("tempo_bpm", 0)} for h in now}
    store = Store(path)
    rows = zip(store.hearings, store.recordings.fillna({"tempo_bpm": 0}).itertuples(), strict=True)
    return path.parent.name[-KEY_LENGTH:], {
        h: r.labels | {"tempo_bpm": r.tempo_bpm} for h, r in rows
    }


def _keyed(stores: list[Path], key: str) -> list[Path]:
    return [path for path in stores if path.parent.name.endswith(key)]


def _has_todays_notes(path: Path) -> bool:
    """0.2 wrote the second version of the notes. Unlike 0.1, it stored each duration."""
    return NOTES_VERSION == 2 and "duration_s" in Store(path).recordings


def _holds_samples(job: Job, path: Path) -> bool:
    """Only the samples tell which files an OpenMIIR store was made from. The answer is cached."""
    given = job.arguments | {"dataset": job.arguments["dataset"].value}
    del given["notes"]
    with suppress(*UNUSABLE):
        return remembered([job.key, path.absolute()], lambda: (holds(path, **given), [path]))
    return False
