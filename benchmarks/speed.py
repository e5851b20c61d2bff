"""The product against the plain baseline, in turn, each in a process of its own.

Usage: python benchmarks/speed.py [WORD...]   Words choose rows by their names.
"""

import resource
import statistics
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from multiprocessing import get_context
from pathlib import Path

REPEATS = 3
LEAST_S = 2
# Name, baseline, product with its arguments, and the ratio to reach.
ROWS = [
    ("Preparing a batch", "plain_batch", ("batch",), 200),
    ("Finetuning step, float32", "plain_finetuning", ("finetuning", "float32"), 3.5),
    ("Finetuning step, bfloat16", "plain_finetuning", ("finetuning", "bfloat16"), 8),
    ("Pretraining step, float32", "plain_pretraining", ("pretraining", "float32"), 2),
    ("Pretraining step, bfloat16", "plain_pretraining", ("pretraining", "bfloat16"), 5),
    ("Logits for 48 segments", "plain_logits", ("logits",), 5),
    ("MusicGen, 0.1 s stride, bfloat16", "plain_musicgen", ("musicgen", "bfloat16", 0.1), 3),
    ("MusicGen, tiled, float32", "plain_musicgen", ("musicgen", "float32", 3), 30),
]


def time_case(name: str, *arguments) -> tuple[float, float]:
    """Median seconds for a unit of work after a warm-up, and peak gigabytes."""
    import cases

    if not name.startswith("plain"):
        from eegteach.memory import keep_freed_memory

        keep_freed_memory()  # As every stage's command does.
    with tempfile.TemporaryDirectory() as folder:
        work, times = getattr(cases, name)(Path(folder), *arguments), []
        work()
        while len(times) < REPEATS or sum(times) < LEAST_S:
            started = time.perf_counter()
            work()
            times.append(time.perf_counter() - started)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    return statistics.median(times) / getattr(work, "units", 1), peak


@cache
def measure(*case) -> tuple[float, float]:
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(time_case, *case).result()


def main(words: list[str]) -> None:
    print("| Work | Baseline | eegteach | Ratio | Aim | Baseline memory | eegteach memory |")
    print("|---|---|---|---|---|---|---|")
    for name, baseline, product, aim in ROWS:
        if not words or any(word.lower() in name.lower() for word in words):
            (slow, slow_gb), (fast, fast_gb) = measure(baseline), measure(*product)
            cells = [
                name,
                f"{slow:.3g} s",
                f"{fast:.3g} s",
                f"{slow / fast:.1f}×",
                f"{aim}×" if aim else "–",
            ]
            print(
                "|", " | ".join([*cells, f"{slow_gb:.1f} GB", f"{fast_gb:.1f} GB"]), "|", flush=True
            )


if __name__ == "__main__":
    main(sys.argv[1:])
