"""The guarantees, on fresh samples. Tolerances are three standard errors."""

import math

import numpy as np
import pytest
from checks import PATIENT, cloud

from prs_node import Estimator, fit, fit_many
from prs_node.cases import SHAPES, fan

FITS = 300
FRESH = 20_000
ORDERS = {
    "sorted": lambda points: points[np.argsort(points[:, 1])],
    "sorted by radius": lambda points: points[np.argsort(np.hypot(*points.T))],
}


def coverages(draw, count=1000, order=None, fits=FITS, **settings):
    rng = np.random.default_rng(1)
    pool = draw(50 * FRESH, rng).reshape(50, FRESH, 2)
    clouds = [draw(count, rng) for _ in range(fits)]
    results = fit_many(map(order, clouds) if order else clouds, **{**PATIENT, **settings})
    return np.array([each.contains(pool[i % 50]).mean() for i, each in enumerate(results)]), results


def assert_pac(found, coverage=0.9, confidence=0.95):
    error = math.sqrt(confidence * (1 - confidence) / len(found))
    assert (found >= coverage).mean() >= confidence - 3 * error


def assert_marginal(found, coverage=0.9):
    assert abs(found.mean() - coverage) <= 3 * found.std() / math.sqrt(len(found)) + 1e-3


@pytest.mark.parametrize("name", [*SHAPES, *ORDERS])
def test_both_guarantees_hold(name):
    draw, order = SHAPES.get(name, fan), ORDERS.get(name)
    assert_pac(coverages(draw, order=order)[0])
    assert_marginal(coverages(draw, order=order, guarantee="marginal")[0])


def test_the_checks_fail_without_held_out_samples():
    found = coverages(SHAPES["normal"], 100, guarantee="empirical")[0]
    for check in (assert_pac, assert_marginal):
        with pytest.raises(AssertionError):
            check(found)


@pytest.mark.parametrize(
    "settings",
    [
        {"solver": "box"},
        {"sides": 3},
        {"sides": 16},
        {"max_polygons": 3},
        {"grid": 8},
        {"bandwidth": 9},
    ],
    ids=str,
)
def test_every_shape_is_calibrated(settings):
    assert_marginal(coverages(fan, 400, guarantee="marginal", **settings)[0])


@pytest.mark.parametrize("backend", ["gurobi", "highs"])
def test_the_minlp_is_calibrated_and_beats_the_box(backend):
    settings = {"solver": "minlp", "time_budget": 12.0, "backend": backend, "guarantee": "marginal"}
    found, results = coverages(fan, fits=24, **settings)
    assert_marginal(found)
    boxes = coverages(fan, fits=24, solver="box", guarantee="marginal")[1]
    wins = [a.method == "minlp" and a.area < b.area for a, b in zip(results, boxes, strict=True)]
    assert np.mean(wins) > 0.5


@pytest.mark.parametrize(("count", "coverage"), [(45, 0.9), (100, 0.5), (2000, 0.99)])
def test_other_sizes_and_levels(count, coverage):
    found, results = coverages(fan, count, coverage=coverage)
    assert {each.status for each in results} == {"ok"}
    assert_pac(found, coverage)


@pytest.mark.parametrize("count", [2, 5, 12, 30])
def test_few_samples_claim_only_what_holds(count):
    found, results = coverages(SHAPES["heavy tails"], count)
    assert {each.status for each in results} == {"few_samples"}
    assert 0 < results[0].coverage < 0.9
    assert_pac(found, results[0].coverage)


def test_one_sample_certifies_nothing():
    result = fit([[1, 2]], **PATIENT)
    assert (result.status, result.coverage) == ("few_samples", 0)
    assert result.contains([1, 2])


def test_a_stream_keeps_the_guarantee_through_warm_starts():
    rng, found = np.random.default_rng(2), []
    for _ in range(FITS):
        estimator = Estimator(**PATIENT, window=100, adapt=False, guarantee="marginal", sides=8)
        for _ in range(12):
            estimator.add(fan(25, rng))
            result = estimator.estimate()
        found.append(result.contains(fan(5000, rng)).mean())
    assert_marginal(np.array(found))


def test_joint_holds_whole_paths_in_less_area_than_splitting_the_risk():
    rng, found, ratios = np.random.default_rng(3), [], []
    settings = {**PATIENT, "guarantee": "marginal"}

    def paths(count):
        return np.cumsum(rng.normal(size=(12, count, 2)) + rng.normal(size=(count, 2)), axis=0)

    for _ in range(150):
        steps, fresh = paths(400), paths(2000)
        joint = fit_many(steps, joint=True, **settings)
        split = fit_many(steps, coverage=1 - 0.1 / 12, **settings)
        found.append(np.all([a.contains(b) for a, b in zip(joint, fresh, strict=True)], 0).mean())
        ratios.append(sum(each.area for each in joint) / sum(each.area for each in split))
    assert_marginal(np.array(found))
    assert np.median(ratios) < 0.8


@pytest.mark.parametrize(
    ("name", "settings", "limit"),
    [
        ("fan", {"guarantee": "marginal"}, 1250),
        ("fan", {}, 1420),
        ("two modes", {"guarantee": "marginal"}, 3800),
        ("two modes", {}, 4150),
        ("fan", {"guarantee": "marginal", "max_polygons": 3}, 650),
        ("two modes", {"guarantee": "marginal", "max_polygons": 2, "sides": 8}, 3100),
    ],
    ids=str,
)
def test_areas_on_the_reference_cases(name, settings, limit):
    clouds = [cloud(name, seed=seed) for seed in range(200)]

    def median_area(**more):
        return np.median([each.area for each in fit_many(clouds, **PATIENT, **settings, **more)])

    assert median_area() <= limit
    if "max_polygons" not in settings:
        assert median_area(sides=8) <= 1.03 * median_area()
