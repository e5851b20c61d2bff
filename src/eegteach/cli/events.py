"""`eegteach events`."""

from argparse import ArgumentParser
from collections import defaultdict
from pathlib import Path

from eegteach.reading.eeg.formats import Request, open_eeg
from eegteach.study.datasets import Arrays

SHOWN_TIMES = 8


def main(parser: ArgumentParser, given: list[str]) -> None:
    parser.add_argument("recording", type=Path)
    parser.add_argument(
        "--all", action="store_true", help=f"show every onset, not only the first {SHOWN_TIMES}"
    )
    parser.add_argument(
        "--rate-hz", type=float, help="the sampling rate, if the file does not state it"
    )
    parser.add_argument("--variable", help="the EEG stream of an XDF file that has several")
    asked = parser.parse_args(given)
    arrays = Arrays(unit="uV", variable=asked.variable)  # The unit does not affect events.
    file, times = open_eeg(asked.recording, Request(arrays, asked.rate_hz)), defaultdict(list)
    for event in file.events():
        times[" ".join(event.name.splitlines())].append(f"{event.onset_s:.3f}")
    print(f"{asked.recording}: {file.length_s:g} s at {file.rate_hz:g} Hz")
    if not times:
        print("It has no trigger codes or annotations. Give each song's onset_s in the table.")
        return
    width = max(map(len, ["trigger", *times]))
    print(f"{'trigger':<{width}}  count  onset_s")
    for name, own in times.items():
        shown = own if asked.all or len(own) <= SHOWN_TIMES else [*own[:SHOWN_TIMES], "…"]
        print(f"{name:<{width}}  {len(own):>5}  {', '.join(shown)}")
