"""Centres and levels for a `ReachableSetArray`, which carries none.

Each part's centre is its centroid. Its ellipse is that of the polygon, less the margin and the
footprint. The levels are those of a Student's t that holds the set's coverage at the scale 1.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import groupby
from typing import Any

import numpy as np

from prs_node.arrays import Floats, Records
from prs_node.errors import PrsError
from prs_node.kernels.compiled import allocation_free
from prs_node.kernels.levels import polygon_ellipse, tail_radius
from prs_node.planning.results import from_msg
from prs_node.records import SECOND
from prs_node.records.set_arrays import LEVELS, SetArrays
from prs_node.sets import ReachableSet

_GENEROUS = 0.9  # The share that a cold forecast is taken to hold. It claims less, but is wide.
_LEAST_COVERAGE, _MOST_COVERAGE = 0.5, 0.9999  # The levels stay finite between these.
_LEAST_CORE = 0.02  # Of each axis of the ellipse, which is left when the footprint is taken off.


def with_default_levels(messages: Sequence[Any]) -> tuple[list[str], SetArrays]:
    """Return each `ReachableSet` message's track id, and the sets."""
    messages = sorted(messages, key=lambda each: (each.track_id, _nanoseconds(each.horizon)))
    results = [from_msg(message) for message in messages]
    polygons = [result.polygons for result in results]
    most_sides = max((len(each.b) for own in polygons for each in own), default=3)
    if max(most_sides, *map(len, polygons), 0) > 255:
        raise PrsError("the message is malformed: a set has over 255 polygons or sides")
    arrays = SetArrays.blank(len(results), max(map(len, polygons), default=1), most_sides)
    sets, sides, vertices = arrays.sets, arrays.parts["sides"], arrays.edges["vertex"]
    for s, own in enumerate(polygons):
        for p, polygon in enumerate(own):
            sides[s, p], vertices[s, p, : len(polygon.b)] = len(polygon.b), polygon.vertices
    for name in ("coverage", "margin", "widening", "guarantee", "status", "joint"):
        sets[name] = [getattr(message, name) for message in messages]
    for name in ("stamp", "horizon"):
        sets[name] = [_nanoseconds(getattr(message, name)) for message in messages]
    tracks = [list(own) for _, own in groupby(results, lambda result: result.track_id)]
    footprints = np.reshape([_footprint(own) for own in tracks], (-1, 3))
    sets["footprint"] = np.repeat(footprints, [len(own) for own in tracks], axis=0)
    cold = [each.guarantee == "observed" and each.status != "ok" for each in results]
    held = np.where(cold, np.maximum(sets["coverage"], _GENEROUS), sets["coverage"])
    held = np.clip(np.nan_to_num(held), _LEAST_COVERAGE, _MOST_COVERAGE)
    _describe(sets, arrays.parts, np.ascontiguousarray(vertices), held)
    return [result.track_id for result in results], arrays


def _nanoseconds(time: Any) -> int:
    return int(time.sec) * SECOND + int(time.nanosec)


def _footprint(track: list[ReachableSet]) -> tuple[float, float, float]:
    """Return the least rectangle round a forecast track's present, less the margin; or zeros."""
    present = track[0]
    if present.horizon or present.guarantee != "empirical" or track[-1].guarantee != "observed":
        return 0.0, 0.0, 0.0
    normals, vertices = present.polygons[0].A, present.polygons[0].vertices
    lengths = np.ptp(vertices @ normals.T, axis=0)
    widths = np.ptp(vertices @ (normals[:, ::-1] * [-1, 1]).T, axis=0)
    k, margins = int((lengths * widths).argmin()), 2 * present.margin
    yaw = math.atan2(normals[k, 1], normals[k, 0])
    return max(lengths[k] - margins, 0.0), max(widths[k] - margins, 0.0), yaw


@allocation_free
def _describe(sets: Records, parts: Records, vertices: Floats, held: Floats) -> None:
    for s in range(len(sets)):
        own, count = sets[s], 0
        for j in range(len(LEVELS)):
            own["levels"][j] = tail_radius(LEVELS[j]) / tail_radius(held[s])
        while count < parts.shape[1] and parts[s, count]["sides"]:
            count += 1
        for p in range(count):
            part = parts[s, p]
            x, y, xx, xy, yy = polygon_ellipse(vertices[s, p, : part["sides"]])
            middle, half = (xx + yy) / 2, math.hypot((xx - yy) / 2, xy)
            angle = math.atan2(2 * xy, xx - yy) / 2
            long = _core(math.sqrt(middle + half), angle, own) ** 2
            short = _core(math.sqrt(max(middle - half, 0.0)), angle + math.pi / 2, own) ** 2
            cos, sin, short = math.cos(angle), math.sin(angle), max(short, 1e-6 * long)
            part["centre"][0], part["centre"][1], part["weight"] = x, y, 1 / count
            part["spread"][0] = long * cos * cos + short * sin * sin
            part["spread"][1] = (long - short) * cos * sin
            part["spread"][2] = long * sin * sin + short * cos * cos


@allocation_free
def _core(radius: float, angle: float, own: Records) -> float:
    """Return an ellipse's radius along `angle`, without the set's margin and footprint."""
    length, width, yaw = own["footprint"][0], own["footprint"][1], own["footprint"][2]
    along, across = math.cos(angle - yaw), math.sin(angle - yaw)
    body = math.hypot(length * along, width * across) / 2 + own["margin"] + own["widening"]
    # A rectangle's ellipse has its area, so its radii are those of the rectangle times this.
    return float(max(radius - 2 / math.sqrt(math.pi) * body, _LEAST_CORE * radius))
