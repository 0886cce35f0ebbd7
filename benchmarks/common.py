"""Timing and tables for the benchmarks. Each benchmark has a `run()` that prints Markdown."""

from __future__ import annotations

import os
import statistics
import time
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
RECORDINGS = Path(os.environ.get("PRS_RECORDINGS", ROOT.parent / "shared" / "data"))


def median_seconds(*jobs: Callable[[], object], rounds: int = 15, calls: int = 1) -> list[float]:
    """Return each job's median time per call. Jobs take turns, so a busy machine slows all."""
    times: list[list[float]] = [[] for _ in jobs]
    for job in jobs:
        job()
    for _ in range(rounds):
        for job, taken in zip(jobs, times, strict=True):
            start = time.perf_counter()
            for _ in range(calls):
                job()
            taken.append((time.perf_counter() - start) / calls)
    return [statistics.median(taken) for taken in times]


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print one titled Markdown table."""
    print(f"\n### {title}\n")
    for row in (header, ["---"] * len(header), *rows):
        print("| " + " | ".join(map(str, row)) + " |", flush=True)
