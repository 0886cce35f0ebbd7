"""Timing and tables for the benchmarks. Each benchmark has a `run()` that prints Markdown."""

from __future__ import annotations

import os
import statistics
import time
from collections.abc import Callable, Iterable, Sequence
from itertools import chain
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
RECORDINGS = Path(os.environ.get("PRS_RECORDINGS", ROOT.parent / "shared" / "data"))
PATIENT = {"solver": "descent", "time_budget": 600.0}
RATIO_HEADER = ("what", "time", "baseline", "its time", "ratio", "target")


def median_seconds(
    *jobs: Callable[[], object],
    rounds: int = 15,
    calls: int = 1,
    clock: Callable[[], float] = time.perf_counter,
) -> list[float]:
    """Return each job's median time per call. Jobs take turns, so a busy machine slows all."""
    times: list[list[float]] = [[] for _ in jobs]
    for job in jobs:
        job()
    for _ in range(rounds):
        for job, taken in zip(jobs, times, strict=True):
            start = clock()
            for _ in range(calls):
                job()
            taken.append((clock() - start) / calls)
    return [statistics.median(taken) for taken in times]


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print one titled Markdown table, and write it wherever the manual has a place for it."""
    print(f"\n### {title}\n")
    kept, lines = [at for at, name in enumerate(header) if name != "target"], []
    for row in chain([header, ["---"] * len(header)], rows):
        print("| " + " | ".join(map(str, row)) + " |", flush=True)
        lines.append("| " + " | ".join(str(row[at]) for at in kept) + " |\n")
    start = f"<!-- table: {title} -->\n"
    for page in (ROOT / "docs").glob("*.md"):
        before, found, rest = page.read_text().partition(start)
        if found:
            page.write_text(before + start + "".join(lines) + rest[rest.index("<!-- end -->") :])


def have_recordings(what: str) -> bool:
    """Return whether the real recordings are there. If not, say what is left out."""
    if not RECORDINGS.is_dir():
        print(f"\nLeft out: {what}. Set PRS_RECORDINGS to the folder of real recordings.")
    return RECORDINGS.is_dir()


def duration(seconds: float) -> str:
    """Return a time to three digits, in a unit that suits it."""
    if seconds >= 0.9995:
        return f"{seconds:.3g} s"
    return f"{1e3 * seconds:.3g} ms" if seconds >= 0.9995e-3 else f"{1e6 * seconds:.3g} µs"


def memory_row(what: str, ours: float, baseline: str, theirs: float, target: str) -> list[str]:
    """Return a row under `RATIO_HEADER` for two sizes in megabytes."""
    return [what, f"{ours:.3g} MB", baseline, f"{theirs:.3g} MB", f"{ours / theirs:.3g}", target]


def ratio_row(what: str, ours: float, baseline: str, theirs: float, target: str) -> list[str]:
    """Return a row under `RATIO_HEADER` for two times."""
    return [what, duration(ours), baseline, duration(theirs), f"{ours / theirs:.3g}", target]
