"""One-time work, which no time budget pays for: kernels, FFT plans and the solver's process."""

from __future__ import annotations

import math
from functools import cache

import numpy as np

from prs_node.cases import two_modes
from prs_node.core import pipeline
from prs_node.core.calibration.gaussian import gaussian_cloud
from prs_node.core.kde.field import field_of
from prs_node.core.prisms.single_fit import fit_single_prism
from prs_node.core.requests import FitRequest
from prs_node.core.samples import as_rows, clean
from prs_node.core.single_fit import fit_single
from prs_node.core.solvers.minlp import stage
from prs_node.core.solvers.minlp.process import solver_process
from prs_node.records.clouds import Cloud
from prs_node.settings import SOLVERS, Settings


def warm_up_fit(settings: Settings) -> None:
    """Get ready to fit arrays with these settings."""
    _load_fit(settings.grid, min(settings.max_polygons, 2))
    if settings.dimensions == 3:
        _load_prisms()
    if _waits_for_minlp(settings):
        _load_minlp()
        solver_process(settings.backend).warm_up()


def warm_up_core(settings: Settings) -> None:
    """Also load the kernels that another setting or input may need later."""
    start_solver(settings)
    _load_fit(settings.grid, 2)
    fit_single(trial_cloud().points.T, None, Settings())
    _load_prisms()
    _load_minlp()
    _load_crowd(settings.grid)
    field_of(trial_cloud(), 128, 0.0)
    warm_up_fit(settings)


def start_solver(settings: Settings) -> None:
    """Start the MINLP's process if sets wait for it under these settings, and do not wait."""
    if _waits_for_minlp(settings):
        solver_process(settings.backend).start()


def trial_cloud() -> Cloud:
    """Return 200 samples that take every path through the kernels."""
    return clean(*as_rows(two_modes(200, np.random.default_rng(0)), None))


def _waits_for_minlp(settings: Settings) -> bool:
    return "minlp.stage" in SOLVERS[settings.solver] and settings.time_budget > 0


@cache
def _load_fit(grid: int, parts: int) -> None:
    for solver in ("descent", "box"):  # They plan grids of different sizes.
        settings = Settings(grid=grid, max_polygons=parts, solver=solver)
        pipeline.run([FitRequest(trial_cloud())], settings, math.inf)


@cache
def _load_prisms() -> None:
    planar = trial_cloud().points
    points = np.vstack([planar, planar[0, ::-1]])
    clouds = Cloud(points), gaussian_cloud(np.zeros((3, 1)), np.eye(3))
    pipeline.run(list(map(FitRequest, clouds)), Settings(dimensions=3), math.inf)
    fit_single_prism(points.T, None, Settings(dimensions=3))


@cache
def _load_minlp() -> None:
    stage.load_kernels()


@cache
def _load_crowd(grid: int) -> None:
    clouds = [trial_cloud()] * 36 + [gaussian_cloud(np.zeros((2, 1)), np.eye(2))]
    for solver in ("descent", "box"):
        pipeline.run(list(map(FitRequest, clouds)), Settings(grid=grid, solver=solver), math.inf)
