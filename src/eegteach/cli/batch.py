"""`eegteach batch`: stages one after another, in one process."""

import json
from argparse import ArgumentParser
from pathlib import Path

from eegteach.cli.stage import run_stage


def main(parser: ArgumentParser, given: list[str]) -> None:
    parser.add_argument("commands", type=Path, help="a JSON list of commands, each a list of words")
    for stage, *options in json.loads(parser.parse_args(given).commands.read_bytes()):
        run_stage(stage, options)
