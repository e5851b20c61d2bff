"""What a user's scripts can depend on, as the installed version offers it.

To record a release, run this file: python tests/interface.py > tests/stored/interface/VERSION.json
"""

import argparse
import json
import tempfile
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import Literal, get_args, get_origin
from unittest.mock import patch

import pandas as pd
from helpers import TINY, build, plan_of
from pydantic import BaseModel

from eegteach.cli import COMMANDS
from eegteach.study import datasets, methods, schema, teachers

THE_WORKFLOWS = {"batch", "publish", "reuse"}


def flags():
    """Each command's flags, and its positional arguments by their place."""
    found = {}
    for command in sorted(set(COMMANDS) - THE_WORKFLOWS):
        parser = argparse.ArgumentParser(add_help=False)
        with patch.object(parser, "parse_args", side_effect=SystemExit), suppress(SystemExit):
            import_module(f"eegteach.cli.{command.replace('-', '_')}").main(parser, [])
        places = range(sum(not action.option_strings for action in parser._actions))
        named = [flag for action in parser._actions for flag in action.option_strings]
        found[command] = [*(f"argument {place + 1}" for place in places), *named]
    return found


def nested(annotation):
    yield annotation
    for inner in get_args(annotation):
        yield from nested(inner)


def choices(annotation):
    literals = (each for each in nested(annotation) if get_origin(each) is Literal)
    return [choice for literal in literals for choice in get_args(literal)]


def _groups():
    tables = {"dataset": datasets.DATASETS, "method": methods.METHODS, "teacher": teachers.TEACHERS}
    tables["source"] = teachers.SOURCES
    groups = {f"{kind} {n}": group for kind, table in tables.items() for n, group in table.items()}
    return groups | dict(_within("study", schema.Study))


def _within(name, group):
    yield name, group
    for key, field in group.model_fields.items():
        if key not in ("dataset", "models", "teachers"):
            for each in nested(field.annotation):
                if get_origin(each) is None and isinstance(each, type):
                    yield from _within(f"{name}.{key}", each) if issubclass(each, BaseModel) else ()


def settings():
    """Each group's keys, with their defaults and their choices."""
    found = {}
    for name, group in _groups().items():
        found[name] = []
        for key, field in group.model_fields.items():
            found[name] += [key, *(f"{key} may be {each}" for each in choices(field.annotation))]
            if not (field.is_required() or isinstance(field.default, BaseModel)):
                default = field.get_default(call_default_factory=True)
                found[name].append(f"{key} is {json.dumps(default, default=str)} by default")
    return found


def columns(folder):
    """Of each result table of a small study."""
    swept = {"method": "bandpower", "trees": 3, "sweep": {"delay_s": [0, 0.1]}}
    models = {"net": TINY, "power": swept, "components": {"method": "components"}}
    tables = sorted(build(plan_of(folder, models=models).evaluation).parent.glob("*.parquet"))
    return {path.stem: list(pd.read_parquet(path)) for path in tables}


def offered(folder):
    return {"flags": flags(), "settings": settings(), "columns": columns(folder)}


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        print(json.dumps(offered(Path(scratch)), indent=1))
