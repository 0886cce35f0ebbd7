"""Clouds, assertions and a way to run `prs`, which many tests share."""

import contextlib
import io
import logging
import math
import signal
from types import SimpleNamespace

import numpy as np

from prs_node.cases import SHAPES
from prs_node.cli.main import main

PATIENT = {"solver": "descent", "time_budget": 60.0}
"""Settings whose results do not depend on the machine's load."""


def cloud(name="fan", count=1000, seed=0):
    return SHAPES[name](count, np.random.default_rng(seed))


def turned(points, angle):
    cos, sin = math.cos(angle), math.sin(angle)
    return points @ np.array([[cos, sin], [-sin, cos]])


def assert_valid(result, sides=4):
    """Half-planes, vertices and area describe the same convex, counter-clockwise polygons."""
    assert result.polygons
    scale = max(np.abs(polygon.vertices).max() for polygon in result.polygons)
    for polygon in result.polygons:
        normals, offsets, vertices = polygon.A, polygon.b, polygon.vertices
        assert 3 <= len(offsets) == len(vertices) <= (4 if result.method == "box" else sides)
        np.testing.assert_allclose(np.hypot(*normals.T), 1)
        tolerance = 1e-13 * scale + 1e-9 * np.ptp(vertices, axis=0).max()
        gaps = vertices @ normals.T - offsets
        assert gaps.max() <= tolerance
        assert np.abs(gaps.diagonal()).max() <= tolerance
        assert np.abs(np.roll(gaps, -1, axis=0).diagonal()).max() <= tolerance
        outline = polygon.to_shapely()
        assert outline.is_valid
        assert outline.exterior.is_ccw
        assert abs(outline.area - polygon.area) <= tolerance * outline.length
        assert polygon.area > 0


def prs(*arguments):
    """Run the command in this process, and return its exit code and what it printed."""
    out, err = io.StringIO(), io.StringIO()
    handler = logging.StreamHandler(err)
    before = {number: signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)}
    logging.getLogger("prs_node").addHandler(handler)
    try:
        with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
            code = main([str(argument) for argument in arguments])
    finally:
        logging.getLogger("prs_node").removeHandler(handler)
        for number, action in before.items():
            signal.signal(number, action)
    return SimpleNamespace(code=code, out=out.getvalue(), err=err.getvalue())
