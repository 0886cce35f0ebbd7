"""Results in words, and the picture of one set."""

from __future__ import annotations

import math
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from prs_node.formats.atomic import check_output
from prs_node.formats.projection import to_degrees
from prs_node.formats.tables.table import SampleTable, TrackTable
from prs_node.records.clouds import Cloud
from prs_node.sets import ReachableSet
from prs_node.settings import Origin

_MOST_RUNS = 10


def line(label: str, text: object) -> str:
    """Return one line of a report."""
    return f"{label:<18} {text}"


def figure(value: float) -> str:
    """Return a number to four digits, without an exponent unless it is extreme."""
    return f"{value:,.0f}" if 1000 <= value < 1e12 else f"{value:.4g}"


def columns(rows: Sequence[Sequence[str]], names: int = 0) -> list[str]:
    """Return a table whose columns are as wide as their cells. The first `names` align left."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [
        "".join(
            "  " + (cell.ljust(width) if number < names else cell.rjust(width))
            for number, (cell, width) in enumerate(zip(row, widths, strict=True))
        ).rstrip()
        for row in rows
    ]


def describe_set(result: ReachableSet, box: ReachableSet, cloud: Cloud) -> list[str]:
    """Return the half-planes, the area beside the box's, and the guarantee."""
    lines = []
    for number, polygon in enumerate(result.polygons, 1):
        name = f"Polygon {number}" if len(result.polygons) > 1 else "The polygon"
        lines.append(f"{name} is where all of these hold (x and y in metres):")
        # Far from the origin, a rounded normal would move the edge by much.
        ratio = (abs(polygon.vertices).max() + 1e-300) / math.sqrt(polygon.area + 1e-300)
        digits = min(max(5 + math.ceil(math.log10(ratio)), 5), 16)
        for (a, b), c in zip(polygon.A.tolist(), polygon.b.tolist(), strict=True):
            lines.append(f"  {a:+.{digits}f} x {b:+.{digits}f} y <= {c:.{digits + 1}g}")
    (low, high), volume = result.z_range, _volume(result)
    prism = (
        [
            line("z", f"from {low:.9g} to {high:.9g} m"),
            line("volume", f"{figure(volume)} m³, {volume / _volume(box):.0%} of the box's"),
        ]
        if math.isfinite(volume)
        else []
    )
    claim = {
        "pac": f"at least {result.coverage:.4g}, with confidence {result.confidence:g} (pac)",
        "marginal": f"{result.coverage:.4g} on average (marginal)",
        "empirical": f"{result.coverage:.4g} of the given samples (empirical)",
    }[result.guarantee]
    if result.status == "few_samples":
        claim += f"; few_samples: {_why_few(result, cloud)}"
    dropped = f", and {result.dropped_count:,} not finite" if result.dropped_count else ""
    share = f"{result.area / box.area:.0%} of the box's {figure(box.area)} m²"
    return [
        *lines,
        line("area", f"{figure(result.area)} m², {share}"),
        *prism,
        line("coverage", claim),
        line("samples", f"{result.sample_count:,}{dropped}"),
        line("method", result.method),
    ]


def for_json(result: ReachableSet, origin: Origin | None) -> dict[str, Any]:
    """Return a result's members, with a prism's volume, and with degrees if there is an origin."""
    members = result.to_dict()
    if math.isfinite(volume := _volume(result)):
        members["volume"] = volume
    if origin:
        members["origin"] = list(origin)
        for polygon, own in zip(result.polygons, members["polygons"], strict=True):
            own["vertices_degrees"] = to_degrees(origin, polygon.vertices).tolist()
    return members


def tell_about(table: SampleTable | TrackTable) -> None:
    """Say on standard error which columns were taken, and which rows were skipped."""
    roles = ", ".join(map(" = ".join, table.columns.items()))
    print(f"Columns: {roles}", *table.notes, sep="\n", file=sys.stderr)
    for reason, numbers in table.skipped.items():
        rows = "1 row" if len(numbers) == 1 else f"{len(numbers):,} rows"
        where = table.counted_in + "s" * (len(numbers) > 1)
        print(f"Skipped {rows} ({reason}): {where} {_runs(numbers)}", file=sys.stderr)


def check_picture(path: Path, source: Path | None, *, force: bool, animated: bool = False) -> None:
    """Refuse a picture that could not be saved, before the work is done."""
    from prs_node.plots.figures import STILLS, check_picture_name

    check_picture_name(path, (*STILLS, ".gif") if animated else STILLS)
    check_output(path, force=force, source=source)


def _volume(result: ReachableSet) -> float:
    return result.area * (result.z_range[1] - result.z_range[0])


def _why_few(result: ReachableSet, cloud: Cloud) -> str:
    count, weights = cloud.points.shape[1], cloud.weights
    if weights is not None:
        weights = weights / weights.max()
        effective = weights.sum() ** 2 / (weights @ weights)
        if effective < count / 2:
            return f"their weights leave an effective sample size of {effective:.3g}"
    distinct = len(np.unique([1, 1j] @ cloud.points[:2]))
    if distinct < 0.75 * count:
        return f"only {distinct:,} of the samples {'is' if distinct == 1 else 'are'} distinct"
    if result.coverage == 0 and count > 3:
        return "the samples lie on one line or point, which shows a fault and not a certainty"
    return "too few to certify more"


def _runs(numbers: Sequence[int]) -> str:
    runs: list[list[int]] = []
    shown = 0
    for number in numbers:
        if runs and runs[-1][1] == number - 1:
            runs[-1][1] = number
        elif len(runs) < _MOST_RUNS:
            runs.append([number, number])
        else:
            break
        shown += 1
    text = ", ".join(str(first) if first == last else f"{first}-{last}" for first, last in runs)
    return text + f" and {len(numbers) - shown:,} more" * (shown < len(numbers))
