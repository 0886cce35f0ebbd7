"""`visualization_msgs/MarkerArray`: each set's outline or prism, its samples, and a label."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from prs_node.arrays import Floats, Ints
from prs_node.errors import printable
from prs_node.formats.messages.numbering import Numbering
from prs_node.formats.messages.placement import placement
from prs_node.formats.messages.wire import Writer
from prs_node.kernels.compiled import compiled
from prs_node.records import SECOND, Tick
from prs_node.records.clouds import Cloud
from prs_node.records.set_arrays import Records
from prs_node.sets import STATUSES, ReachableSet
from prs_node.settings import NodeSettings

COLOURS = {"ok": (0.0, 0.62, 0.45), "few_samples": (0.9, 0.62, 0.0), "stale": (0.55, 0.55, 0.55)}

OBJECT_FIELDS = "id=ns, label=text"

_CUBE, _LINE_LIST, _POINTS, _TEXT = 1, 5, 8, 9
_ADD, _DELETE = 0, 2
_MOST_POINTS = 500  # Per set.
_ALL_POINTS = 10_000
_NO_POINTS = np.empty((0, 2))
# Metres. Lines and labels suit forecasts of the first extent, and grow with those past the second.
_WALK, _FLIGHT = 5.0, 200.0


class _Marker(NamedTuple):
    namespace: str
    number: int
    kind: int = 0
    origin: Floats = np.zeros(2)
    scale: tuple[float, float, float] = (0, 0, 0)
    colour: tuple[float, ...] = (0, 0, 0, 0)
    points: Floats = _NO_POINTS
    text: str = ""
    stamp: int = 0


class MarkerEncoder:
    """Keeps each marker's id for the life of its set, and deletes the marker when the set goes."""

    def __init__(self) -> None:
        self._numbering = Numbering()
        self._shown: set[tuple[str, int]] = set()

    def encode(self, tick: Tick, settings: NodeSettings) -> list[bytes]:
        """Return one message with the tick's markers."""
        markers = self._by_track(tick) if tick.forecast else self._by_set(tick)
        before, self._shown = self._shown, {(each.namespace, each.number) for each in markers}
        gone = [_Marker(*key) for key in sorted(before - self._shown)]

        place = placement(tick, settings)
        lifetime = round(max(1.0, 3 / settings.rate) * SECOND)
        writer = Writer()
        writer.pack(4, "I", len(gone) + len(markers))
        for marker in (*gone, *markers):
            writer.header(place.stamp(marker.stamp or tick.time), place.frame_id)
            # RViz hides a marker whose stamp tf has not reached, unless it is locked to its frame.
            _write(writer, marker, lifetime, locked=place.fixed)
        return [writer.finish()]

    def _by_set(self, tick: Tick) -> list[_Marker]:
        keys, stamps = tick.keys(), tick.sets.sets["stamp"].tolist()
        numbers = self._numbering.assign(keys, tick.shard)
        most = min(_MOST_POINTS, _ALL_POINTS // max(len(tick.sets), 1))
        markers, last_track = [], None
        for key, result, stamp, number in zip(keys, tick.results(), stamps, numbers, strict=True):
            shown = _shown(tick.cloud_of(key), most)
            outline, samples, label = _markers_of(result, stamp, number, shown)
            markers += [outline, samples][: 1 + bool(len(samples.points))]
            markers += [label] * (result.track_id != last_track)
            last_track = result.track_id
        return markers

    def _by_track(self, tick: Tick) -> list[_Marker]:
        """One outline holds all of a track's forecasts."""
        sets = tick.sets.sets
        ends, bounds = _line_ends(tick.sets.parts, tick.sets.edges)
        if tick.dimensions == 3:
            z_ranges = np.repeat(sets["z_range"], np.diff(bounds) // 2, axis=0)
            ends, bounds = _prism_ends(ends, z_ranges), 3 * bounds
        horizons, statuses, coverages = sets["horizon"], sets["status"], sets["coverage"]
        starts = np.flatnonzero(np.diff(horizons, prepend=np.inf) <= 0).tolist()
        keys = [(tick.track_ids[start], int(horizons[start])) for start in starts]
        numbers, markers = self._numbering.assign(keys, tick.shard), []
        firsts, lasts = ends[bounds[starts]], ends[bounds[[*starts, len(sets)][1:]] - 1]
        extent = float(np.median(abs(lasts - firsts).max(axis=1))) if starts else 0.0
        zoom = extent / _WALK if extent > _FLIGHT else 1.0
        for stamp, number, (start, end) in zip(
            sets["stamp"][starts].tolist(), numbers, pairwise([*starts, len(sets)]), strict=True
        ):
            status = STATUSES[statuses[start:end].max()]
            origin, colour = ends[bounds[start]], (*COLOURS[status], 1.0)
            lines = ends[bounds[start] : bounds[end]] - origin
            text = _label(tick.track_ids[start], coverages[start:end].min(), status)
            line, height = (0.02 * zoom, 0, 0), (0, 0, 0.25 * zoom)
            markers += [
                _Marker("outline", number, _LINE_LIST, origin, line, colour, lines, "", stamp),
                _Marker("label", number, _TEXT, origin, height, colour, _NO_POINTS, text, stamp),
            ]
        return markers


def encode_objects(
    stamp: int,
    frame_id: str,
    ids: Sequence[str],
    positions: Floats,
    *,
    labels: Sequence[str] | None = None,
) -> bytes:
    """Return N objects at (N, 3) positions as cubes of no size, each in the namespace of its id.

    A node reads the id from `ns` and the label from `text`, with the `fields` `OBJECT_FIELDS`.
    """
    writer = Writer()
    writer.pack(4, "I", len(ids))
    for name, label, position in zip(ids, labels or [""] * len(ids), positions, strict=True):
        writer.header(stamp, frame_id)
        _write(writer, _Marker(name, 0, _CUBE, position, text=label), 0, locked=False)
    return writer.finish()


@compiled
def _line_ends(parts: Records, edges: Records) -> tuple[Floats, Ints]:
    """Return both ends of every edge as (2 E, 2), and the (S + 1,) bounds of the sets in that."""
    ends, places, count = np.empty((2 * edges.size, 2)), np.zeros(len(parts) + 1, np.int64), 0
    for s in range(len(parts)):
        for p in range(parts.shape[1]):
            sides = parts[s, p]["sides"]
            for k in range(2 * sides):
                vertex = edges[s, p, (k + 1) // 2 % sides]["vertex"]
                ends[count + k, 0], ends[count + k, 1] = vertex[0], vertex[1]
            count += 2 * sides
        places[s + 1] = count
    return ends, places


def _prism_ends(ends: Floats, z_ranges: Floats) -> Floats:
    """Return (6 E, 3) from E edges' (2 E, 2) ends and (E, 2) ranges: floor, roof and upright."""
    prisms = np.empty((len(z_ranges), 6, 3))
    prisms[..., :2] = ends.reshape(-1, 2, 2)[:, [0, 1, 0, 1, 0, 0]]
    prisms[..., 2] = z_ranges[:, [0, 0, 1, 1, 0, 1]]
    return prisms.reshape(-1, 3)


def _label(track_id: str, coverage: float, status: str) -> str:
    words = [printable(track_id, 40), f"{coverage * 100:.4g}%", "" if status == "ok" else status]
    return "\n".join(filter(None, words))


def _shown(cloud: Cloud | None, most: int) -> Floats:
    if cloud is None:
        return _NO_POINTS
    return cloud.points[:, :: -(-cloud.points.shape[1] // max(most, 1))].T


def _markers_of(result: ReachableSet, stamp: int, number: int, samples: Floats) -> list[_Marker]:
    """Points are about a nearby origin, because RViz draws in float32."""
    corners = np.concatenate([polygon.vertices for polygon in result.polygons])
    edges = [
        np.roll(np.repeat(polygon.vertices, 2, axis=0), -1, axis=0) for polygon in result.polygons
    ]
    origin, size = corners.mean(axis=0), math.sqrt(result.area)
    line, height = max(0.015 * size, 0.015), max(0.12 * size, 0.1)
    solid, faint = (*COLOURS[result.status], 1.0), (*COLOURS[result.status], 0.5)
    text = _label(result.track_id, result.coverage, result.status)
    above = np.array([origin[0], corners[:, 1].max() + height])
    outline, (low, high) = np.concatenate(edges), result.z_range
    if math.isfinite(high):
        outline = _prism_ends(outline, np.tile(result.z_range, (len(outline) // 2, 1)))
        origin, above = np.append(origin, (low + high) / 2), np.append(origin, high + height)
    outline, samples = outline - origin, samples - origin[: samples.shape[1]]
    dot = max(0.015 * size, 0.002)
    markers = [
        _Marker("outline", number, _LINE_LIST, origin, (line, 0, 0), solid, outline),
        _Marker("samples", number, _POINTS, origin, (dot, dot, 0), faint, samples),
        _Marker("label", number, _TEXT, above, (0, 0, height), solid, text=text),
    ]
    return [marker._replace(stamp=stamp) for marker in markers]


def _write(writer: Writer, marker: _Marker, lifetime: int, *, locked: bool) -> None:
    writer.text(marker.namespace)
    writer.pack(4, "3i", marker.number, marker.kind, _ADD if marker.kind else _DELETE)
    position = [*marker.origin.tolist(), 0][:3]
    writer.pack(8, "10d4f", *position, 0, 0, 0, 1, *marker.scale, *marker.colour)
    writer.time(lifetime)
    writer.pack(1, "?", locked)
    points = np.zeros((len(marker.points), 3), "<f8")
    points[:, : marker.points.shape[1]] = marker.points
    writer.array(points)
    # Empty: colors, texture_resource, the texture's header, format and data, and uv_coordinates.
    writer.pack(4, "I I4x 8xI4x I4x I I", 0, 1, 1, 1, 0, 0)
    writer.text(marker.text)
    # Empty: mesh_resource, and the mesh file's name and data. No embedded materials.
    writer.pack(4, "I4x I4x I ?", 1, 1, 0, False)
