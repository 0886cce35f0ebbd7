"""The results: convex polygons, and the reachable set that they form."""

from __future__ import annotations

import math
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from prs_node.arrays import Bools, Floats
from prs_node.errors import PrsError
from prs_node.user_arrays import as_points

if TYPE_CHECKING:
    import shapely

Guarantee = Literal["empirical", "marginal", "pac", "observed"]
Method = Literal["box", "descent", "minlp"]
Status = Literal["ok", "few_samples", "stale"]

# A name's position is its constant in ReachableSet.msg.
GUARANTEES: tuple[Guarantee, ...] = ("empirical", "marginal", "pac", "observed")
METHODS: tuple[Method, ...] = ("box", "descent", "minlp")
STATUSES: tuple[Status, ...] = ("ok", "few_samples", "stale")

_LABELS = "track_id", "stamp", "horizon"


@dataclass(frozen=True, eq=False)
class Polygon:
    """A convex polygon: the points p with `A @ p <= b`.

    `A` is (n, 2) with unit outward normals, `b` is (n,) in metres, and `vertices` is (n, 2),
    counter-clockwise. Row i holds the edge from vertex i to vertex i + 1. `area` is in m².
    """

    A: Floats
    b: Floats
    vertices: Floats
    area: float

    def contains(self, points: ArrayLike) -> Bools:
        """Return whether each point of a (..., 2) array is inside. NaN is outside."""
        with np.errstate(invalid="ignore", over="ignore"):
            return np.asarray((_as_points(points) @ self.A.T <= self.b).all(axis=-1))

    def to_shapely(self) -> shapely.Polygon:
        """Return the polygon as a shapely geometry."""
        from shapely import geometry  # Ubuntu 22.04's shapely 1.8 has no top-level names.

        return geometry.Polygon(self.vertices)

    def to_dict(self) -> dict[str, Any]:
        """Return the members as plain lists and numbers, ready for JSON."""
        return {
            "A": self.A.tolist(),
            "b": self.b.tolist(),
            "vertices": self.vertices.tolist(),
            "area": self.area,
        }

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Polygon) and self.to_dict() == other.to_dict()


@dataclass(frozen=True, eq=False)
class ReachableSet:
    """A union of convex polygons that holds an uncertain position with a stated probability.

    With `dimensions` 3 it is a prism: that union times `z_range`.
    """

    polygons: tuple[Polygon, ...]
    area: float
    """Of the union, in m²."""
    coverage: float
    """What is certified: the value asked for, or less when the status is `few_samples`."""
    confidence: float
    """Probability that `coverage` holds. NaN unless the guarantee is `pac`."""
    guarantee: Guarantee
    method: Method
    """The stage that gave the shape."""
    status: Status
    sample_count: int
    dropped_count: int
    """Samples left out because they were not finite."""
    margin: float
    """Metres added on every side by the setting."""
    widening: float
    """Metres added on every side because new samples missed too often."""
    observed_coverage: float
    """Share of recent samples inside the set issued before them, less its margin; or NaN."""
    track_id: str = ""
    stamp: float = 0.0
    """Seconds: the stamp of the newest input. 0 for a fit to an array, which has none."""
    horizon: float = 0.0
    """The set describes the position this many seconds after `stamp`."""
    z_range: tuple[float, float] = (-math.inf, math.inf)
    """The lowest and the highest z, in metres."""

    @property
    def volume(self) -> float:
        """`area` times the height, in m³. It is infinite in two dimensions."""
        return self.area * (self.z_range[1] - self.z_range[0])

    def contains(self, points: ArrayLike) -> Bools:
        """Return whether each of (..., 2) points is inside; (..., 3) for a prism. NaN is not."""
        low, high = self.z_range
        is_prism = math.isfinite(low) or math.isfinite(high)
        points = _as_points(points, 3 if is_prism else 2)
        inside = np.any([polygon.contains(points[..., :2]) for polygon in self.polygons], axis=0)
        if is_prism:
            inside &= (low <= points[..., 2]) & (points[..., 2] <= high)
        return np.asarray(inside)

    def to_shapely(self) -> shapely.Geometry:
        """Return the union as a shapely polygon or multipolygon."""
        from shapely.ops import unary_union

        parts = [polygon.to_shapely() for polygon in self.polygons]
        return parts[0] if len(parts) == 1 else unary_union(parts)

    def to_dict(self) -> dict[str, Any]:
        """Return the data members ready for JSON, with None for NaN.

        `track_id`, `stamp` and `horizon` are left out if none of them is set, and `z_range` and
        `volume` if z has no limit.
        """
        members = {entry.name: _for_json(getattr(self, entry.name)) for entry in fields(self)}
        members["polygons"] = [polygon.to_dict() for polygon in self.polygons]
        members["z_range"] = list(map(_for_json, self.z_range))
        if members["z_range"] == [None, None]:
            del members["z_range"]
        else:
            members["volume"] = _for_json(self.volume)
        if not any(members[name] for name in _LABELS):
            for name in _LABELS:
                del members[name]
        return members

    def __eq__(self, other: object) -> bool:
        """Compare the polygons and the claims, whatever track and time they are for."""
        blank = dict.fromkeys(_LABELS)
        return isinstance(other, ReachableSet) and self.to_dict() | blank == other.to_dict() | blank


def _for_json(value: object) -> object:
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _as_points(points: ArrayLike, dimensions: int = 2) -> Floats:
    array = as_points(points, "points", dimensions)
    if array.shape == (0,):
        return array.reshape(0, dimensions)
    if array.shape[-1:] != (dimensions,):
        hint = f", because dimensions is {dimensions} here" * (array.shape[-1:] in ((2,), (3,)))
        raise PrsError(f"points must have shape (M, {dimensions}), not {array.shape}{hint}")
    return array
