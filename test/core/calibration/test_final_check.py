"""The solvers never need the final check, and it catches what they would get wrong."""

import numpy as np
import pytest
from checks import PATIENT, assert_valid, cloud
from small_clouds import fit_group

from prs_node import Estimator, fit, fit_many
from prs_node.core import pipeline
from prs_node.core.calibration.gaussian import gaussian_cloud
from prs_node.core.requests import FitRequest
from prs_node.core.solvers.rays import missed_mass, tail_table
from prs_node.settings import Settings


@pytest.mark.parametrize("first", range(0, 216, 54))
def test_small_clouds_give_sound_polygons_without_the_final_check(first):
    for seed in range(first, first + 54):
        settings, found = fit_group(seed)
        assert not any(caught for _, _, caught in found), seed
        for samples, result, _ in found[:6]:
            assert_valid(result, settings.sides)
            assert result.contains(samples).any()


def test_a_ray_that_meets_no_edge_pulls_at_none():
    """Else an edge's mass can come out negative, and its pace as NaN."""
    mass, edges = np.full((64, 64), 1 / 4096, np.float32), np.array([[1, 0], [0, 1], [-1, -1.0]])
    for u0 in np.linspace(-30, 30, 61):
        gradient = np.empty_like(edges)
        missed_mass(edges * 1e-3, tail_table(mass, u0, u0), gradient)
        assert not gradient.any()


def test_the_recorded_cloud_that_gave_nan(recordings):
    samples = np.loadtxt(recordings / "field/twenty_samples.csv", delimiter=",", skiprows=1)
    result = fit(samples, guarantee="marginal", **PATIENT)
    assert_valid(result)
    assert (result.method, result.status) == ("descent", "ok")


def _write(array, field, index, change):
    def fault(arrays):
        values = getattr(arrays, array)[field]
        values[(-1, *index)] = change(values[(-1, *index)])

    return fault


FAULTS = {
    "NaN offset": _write("edges", "offset", (0, 0), lambda _: np.nan),
    "infinite vertex": _write("edges", "vertex", (0, 2, 1), lambda _: np.inf),
    "no area": _write("sets", "area", (), lambda _: 0.0),
    "wrong area": _write("parts", "area", (0,), lambda area: 2 * area),
    "stray vertex": _write("edges", "vertex", (0, 2, 1), lambda y: y + 0.01),
    "stray half-plane": _write("edges", "offset", (0, 0), lambda c: c + 0.01),
    "long normal": _write("edges", "normal", (0, 0, 0), lambda a: a + 0.1),
    "too many sides": _write("parts", "sides", (0,), lambda _: 10**9),
    "no part": _write("parts", "sides", (0,), lambda _: 0),
}


@pytest.mark.parametrize("name", FAULTS)
def test_a_broken_polygon_becomes_a_box(name, monkeypatch, caplog):
    draw = pipeline.build_polygons

    def broken(*arguments):
        arrays = draw(*arguments)
        FAULTS[name](arrays)
        return arrays

    monkeypatch.setattr(pipeline, "build_polygons", broken)
    results = fit_many([cloud()] * 2, **PATIENT)
    assert [each.method for each in results] == ["descent", "box"]
    assert_valid(results[1])
    assert "unsound" in caplog.text


@pytest.fixture
def _too_small(monkeypatch):
    calibrate = pipeline.calibrate

    def shrunk(work, sides):
        calibrate(work, sides)
        work.entries["amount"] -= 0.3

    fit(cloud(), max_polygons=2, **PATIENT), Estimator(**PATIENT)  # Their warm-up is left alone.
    monkeypatch.setattr(pipeline, "calibrate", shrunk)


def _streamed(samples, **settings):
    estimator = Estimator(**settings)
    estimator.add(samples)
    return [estimator.estimate()]


def _gaussian(_, **settings):
    request = FitRequest(gaussian_cloud(np.zeros((2, 1)), np.eye(2)))
    return pipeline.run([request], Settings(**settings), np.inf).sets.results()


PATHS = {
    "call": lambda samples, **settings: fit_many([samples], **settings),
    "weights": lambda samples, **settings: fit_many([samples], [np.arange(1000)], **settings),
    "union": lambda samples, **settings: [fit(samples, max_polygons=2, **settings)],
    "joint": lambda samples, **settings: fit_many([samples] * 3, joint=True, **settings),
    "stream": _streamed,
    "Gaussian": _gaussian,
}


@pytest.mark.usefixtures("_too_small")
@pytest.mark.parametrize("path", PATHS)
def test_a_polygon_that_holds_too_little_becomes_a_calibrated_box(path):
    name = "two modes" if path == "union" else "normal"
    fresh, held = cloud(name, 20_000, 99), []
    for seed in range(20):
        results = PATHS[path](cloud(name, seed=seed), guarantee="marginal", **PATIENT)
        for result in results:
            assert_valid(result)
            assert (result.method, result.coverage) == ("box", 0.9)
        held.append(np.all([each.contains(fresh) for each in results], axis=0).mean())
    assert np.mean(held) == pytest.approx(0.9, abs=3 * np.sqrt(0.09 / 500 / 20 + 0.09 / 20_000))
