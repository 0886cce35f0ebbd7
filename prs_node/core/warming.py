"""One-time work, which no time budget pays for: kernels, FFT plans and the solver's process."""

from __future__ import annotations

import logging
import math
import threading
from functools import cache

import numpy as np

from prs_node.cases import two_modes
from prs_node.core import pipeline
from prs_node.core.calibration.gaussian import gaussian_cloud
from prs_node.core.kde.field import field_of
from prs_node.core.packing import Request
from prs_node.core.samples import Cloud, as_rows, clean
from prs_node.core.solvers.minlp import stage
from prs_node.core.solvers.minlp.process import solver_process
from prs_node.formats.messages.encode import encode_sets
from prs_node.records import Tick
from prs_node.settings import Settings
from prs_node.stream.order import in_order_of
from prs_node.stream.stream import Stream


def prepare(settings: Settings) -> None:
    """Get ready to fit arrays with these settings."""
    _load_fit(settings.grid, min(settings.max_polygons, 2))
    if _uses_minlp(settings):
        _load_minlp()
        solver_process(settings.backend).warm_up()


def prepare_stream(settings: Settings) -> None:
    """Get ready to follow a stream with these settings."""
    prepare(settings)
    _load_stream()


def prepare_all(settings: Settings) -> None:
    """Also load the kernels that another setting or input may need later."""
    start_solver(settings)
    _load_fit(settings.grid, 2)
    _load_minlp()
    _load_crowd(settings.grid)
    field_of(_cloud(), 128, 0.0)
    encode_sets(Tick(0, "", []))
    prepare_stream(settings)


def start_solver(settings: Settings) -> None:
    """Start the MINLP's process if these settings use it, and do not wait."""
    if _uses_minlp(settings):
        solver_process(settings.backend).start()


def _uses_minlp(settings: Settings) -> bool:
    return settings.solver in ("anytime", "minlp") and settings.time_budget > 0


def _cloud() -> Cloud:
    return clean(*as_rows(two_modes(200, np.random.default_rng(0)), None))


@cache
def _load_fit(grid: int, parts: int) -> None:
    settings = Settings(solver="descent", grid=grid, max_polygons=parts)
    text = "Compiling the kernels. That takes about a minute, and happens only once."
    notice = threading.Timer(5.0, logging.getLogger("prs_node").warning, [text])
    notice.start()
    try:
        (flat,) = pipeline.run([Request(_cloud())], settings, math.inf)
        in_order_of(flat, flat)
    finally:
        notice.cancel()


@cache
def _load_minlp() -> None:
    stage.load_kernels()


@cache
def _load_stream() -> None:
    settings = Settings(solver="descent", window=300)
    stream = Stream(settings)
    for count in (200, 30, 30):
        stream.add(Cloud(_cloud().points[:, :count].copy()), 0.0)
        request = stream.request()
        stream.issue(request, pipeline.run([request], settings, math.inf)[0])


@cache
def _load_crowd(grid: int) -> None:
    clouds = [_cloud()] * 36 + [gaussian_cloud(np.zeros((2, 1)), np.eye(2))]
    pipeline.run(list(map(Request, clouds)), Settings(solver="descent", grid=grid), math.inf)
