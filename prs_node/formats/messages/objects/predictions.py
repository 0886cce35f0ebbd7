"""Autoware's predicted paths."""

from __future__ import annotations

import numpy as np

from prs_node.arrays import Floats
from prs_node.errors import InputError
from prs_node.formats.messages.objects.query import ListQuery
from prs_node.limits import MAX_COORDINATE, MAX_PATHS
from prs_node.records import PredictedPaths


class PathReader:
    """Reads a list of paths in each object, with their `path`, `time_step` and `confidence`."""

    def __init__(self, query: ListQuery, where: str) -> None:
        numbers = "time_step.sec", "time_step.nanosec", "confidence"
        paths = query.members(where, *numbers)
        self._paths = paths.own
        self._points = paths.members("path", "position.x", "position.y", "position.z").own

    def read(self, tables: list[Floats]) -> PredictedPaths:
        """Return the paths that are usable."""
        paths, points = tables[self._paths], tables[self._points]
        owners, path_of = paths[:, -1].astype(np.int64), points[:, -1].astype(np.int64)
        if len(paths) > MAX_PATHS and (most := np.bincount(owners).max()) > MAX_PATHS:
            limit = f"the limit is {MAX_PATHS:,}"
            raise InputError("list too long", f"an object has {most:,} paths, and {limit}")
        lengths = np.bincount(path_of, minlength=len(paths))
        ends, steps = np.cumsum(lengths), paths[:, 0] + paths[:, 1] / 1e9
        usable = (lengths > 1) & (steps > 0)
        positions = points[:, :3].copy()
        usable[path_of[np.flatnonzero(~(abs(positions) < MAX_COORDINATE)) // 3]] = False
        weights = np.where((paths[:, 2] > 0) & (paths[:, 2] < MAX_COORDINATE), paths[:, 2], 0)
        spans = np.column_stack([ends - lengths, ends])
        return PredictedPaths(
            owners[usable], spans[usable], positions, steps[usable], weights[usable]
        )
