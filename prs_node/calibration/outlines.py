"""From calibrated shapes to polygons in the world's coordinates."""

from __future__ import annotations

import numpy as np

from prs_node.arrays import Floats, Ints
from prs_node.batch import BOX, Batch
from prs_node.compiled import compiled
from prs_node.geometry import bounding_rectangle, moved, outline, polygon_area, shape_area
from prs_node.kde.frame import COS, SIN, SLACK, X, Y
from prs_node.sets import Polygon

_ROUNDING = 32 * float(np.finfo(np.float64).eps)


def polygons_of(
    batch: Batch, amounts: Floats, metres: Floats, sides: int
) -> list[tuple[Polygon, ...]]:
    """Return each set's polygons, moved out by `amounts` paces and then by `metres`."""
    normals, offsets, vertices, areas = _place(
        batch.frames, batch.shapes, batch.counts, batch.methods, amounts, metres, sides
    )
    for array in (normals, offsets, vertices):
        array.setflags(write=False)
    return [
        tuple(
            [
                Polygon(normals[s, p, :count], offsets[s, p, :count], vertices[s, p, :count], area)
                for p, (count, area) in enumerate(zip(own_counts, own_areas, strict=True))
                if count
            ]
        )
        for s, (own_counts, own_areas) in enumerate(
            zip(batch.counts.tolist(), areas.tolist(), strict=True)
        )
    ]


def union_area(polygons: tuple[Polygon, ...]) -> float:
    """Return the area that the polygons cover together."""
    if len(polygons) == 1:
        return polygons[0].area
    import shapely

    origin = polygons[0].vertices[0]
    parts = [shapely.convex_hull(shapely.linestrings(each.vertices - origin)) for each in polygons]
    return float(shapely.union_all(parts).area)


@compiled
def _place(
    frames: Floats,
    shapes: Floats,
    counts: Ints,
    methods: Ints,
    amounts: Floats,
    metres: Floats,
    sides: int,
) -> tuple[Floats, Floats, Floats, Floats]:
    """Return normals, offsets, vertices and areas, and update `counts` to match."""
    sets, parts, rows = shapes.shape[:3]
    normals, vertices = np.zeros((sets, parts, rows, 2)), np.zeros((sets, parts, rows, 2))
    offsets, areas = np.zeros((sets, parts, rows)), np.zeros((sets, parts))
    for s in range(sets):
        x, y = frames[s, X], frames[s, Y]
        union = parts > 1 and counts[s, 1] > 0
        for p in range(parts):
            if counts[s, p] == 0:
                continue
            shape = shapes[s, p, : counts[s, p]]
            # The ranked sample lies on an edge, and so may its ties. Rounding must not lose them.
            size = 0.0
            for k in range(len(shape)):
                size = max(size, abs(shape[k, 2]) + abs(amounts[s]) * shape[k, 3])
            slack = _ROUNDING * (abs(x) + abs(y) + size + metres[s])
            shape = moved(shape, amounts[s] + 1e-4, 0.0)
            if union and shape_area(moved(shape, 0.0, slack)) == 0:
                counts[s, p] = 0
                continue
            added = metres[s] + slack + frames[s, SLACK]
            grown = moved(shape, 0.0, added)
            if methods[s] != BOX and shape_area(shape) > 0:
                # A sharp corner runs far out when its edges move. A triangle yields only to a box.
                upright = sides < 4 and not union
                cos, sin = (1.0, 0.0) if upright else (frames[s, COS], frames[s, SIN])
                blunt = moved(bounding_rectangle(shape, cos, sin, 1.0), 0.0, added)
                gain = shape_area(blunt) / shape_area(grown)
                if gain < 0.9 and sides >= 4:
                    grown = blunt
                elif gain < 0.2 and upright:
                    grown, methods[s] = blunt, BOX
            count = counts[s, p] = outline(grown, vertices[s, p], slack / 2)
            areas[s, p] = polygon_area(vertices[s, p, :count])
            for k in range(count):
                normals[s, p, k, 0], normals[s, p, k, 1] = grown[k, 0], grown[k, 1]
                offsets[s, p, k] = grown[k, 2] + (grown[k, 0] * x + grown[k, 1] * y)
                vertices[s, p, k, 0] += x
                vertices[s, p, k, 1] += y
    return normals, offsets, vertices, areas
