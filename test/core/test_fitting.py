import dataclasses
import json
import math
import multiprocessing
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from checks import PATIENT, assert_valid, cloud, turned
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from prs_node import PrsError, fit, fit_many
from prs_node.core.solvers import descent
from prs_node.core.solvers.chunks import fit_polygons

NORMAL = cloud("normal")
UTM = np.array([500_000.0, 5_400_000.0])
# Each cloud, with the area that a tight set stays under.
AWKWARD = {
    "identical": (np.full((500, 2), 3.3), 1e-10),
    "identical in UTM": (np.tile(UTM, (500, 1)), 1e-10),
    "collinear": (turned(NORMAL * [1, 0], 0.7), 1e-4),
    "rounded": (NORMAL.round(), 26),
    "thin": (turned(NORMAL * [100, 1e-3], 0.5), 2),
    "small": (NORMAL * 1e-7 + 5, 2e-13),
    "UTM": (NORMAL * 0.01 + UTM, 2e-3),
    "wild outliers": (np.vstack([NORMAL, [[1e9, 0], [0, -1e30], [1e99, 1e99]]]), 20),
}


@pytest.mark.parametrize("solver", ["descent", "anytime"])
@pytest.mark.parametrize("name", AWKWARD)
def test_awkward_clouds_give_valid_tight_polygons(name, solver):
    samples, limit = AWKWARD[name]
    result = fit(samples, solver=solver, time_budget=0.3)
    assert_valid(result)
    assert result.area < limit
    assert result.contains(samples).mean() > 0.88


@given(
    arrays(
        float, st.tuples(st.integers(1, 80), st.just(2)), elements=st.floats(-1e6, 1e6, width=32)
    ),
    st.integers(3, 16),
    st.sampled_from([0.05, 0.5, 0.9, 0.999]),
    st.sampled_from([0, 0.5]),
    st.integers(1, 3),
)
def test_any_cloud_gives_a_valid_polygon_that_holds_its_share(samples, sides, share, margin, parts):
    settings = {"sides": sides, "coverage": share, "margin": margin, "max_polygons": parts}
    result = fit(samples, guarantee="empirical", **settings, **PATIENT)
    assert_valid(result, sides)
    assert result.contains(samples).mean() >= share


@given(st.floats(0, 6.3), st.floats(-6, 6), st.floats(-1e3, 1e3))
def test_area_follows_turning_scaling_and_moving(angle, exponent, offset):
    samples, scale = cloud(), 10.0**exponent
    moved = fit((turned(samples, angle) + offset) * scale, **PATIENT)
    assert moved.area / scale**2 == pytest.approx(fit(samples, **PATIENT).area, rel=0.15)


@pytest.mark.parametrize("name", ["fan", "normal", "banana"])
def test_the_margin_holds_a_disc_about_every_held_sample(name):
    samples = cloud(name)
    result = fit(samples, margin=2.0, guarantee="empirical", **PATIENT)
    (polygon,) = result.polygons
    assert result.margin == 2
    assert (samples @ polygon.A.T <= polygon.b - 2).all(axis=1).mean() >= 0.9


def test_a_margin_puts_no_spikes_on_a_line():
    result = fit(AWKWARD["collinear"][0], margin=0.5, **PATIENT)
    assert result.area < 5.5


def test_weights_decide_what_is_held():
    samples = cloud("two modes")
    weights = np.where(samples[:, 0] < 25, 1, 1e-4) * 1e-200
    result = fit(samples, weights, **PATIENT)
    assert result.guarantee == "empirical"
    assert np.isnan(result.confidence)
    assert 0.9 <= np.average(result.contains(samples), weights=weights) < 0.905
    assert not result.contains([50, 40])


def test_samples_that_are_not_finite_are_dropped_and_counted():
    result = fit(np.vstack([[[np.nan, 0], [1, np.inf]], NORMAL]), **PATIENT)
    assert (result.sample_count, result.dropped_count) == (1000, 2)
    assert result.polygons == fit(NORMAL, **PATIENT).polygons


@pytest.mark.parametrize(
    ("samples", "weights", "cause"),
    [
        ([], None, "no samples"),
        ([[np.nan, 1]], None, "no finite samples"),
        (np.zeros((2, 9)), None, "transpose"),
        ([[1, 2], [3]], None, "real numbers"),
        ([["a", "b"]], None, "real numbers"),
        (np.ones((3, 2), complex), None, "complex"),
        (np.ones((2, 2)), [1], "weights of shape"),
        (np.ones((2, 2)), [1, -1], "not negative"),
        (np.ones((2, 2)), [1, np.nan], "finite"),
        (np.ones((2, 2)), [0, 0], "all weights are zero"),
        (np.broadcast_to(0.0, (30_000_000, 2)), None, "the limit is"),
    ],
)
def test_bad_input_is_refused_with_its_cause(samples, weights, cause):
    with pytest.raises(PrsError, match=cause):
        fit(samples, weights, **PATIENT)


@pytest.mark.parametrize("settings", [{"solver": "box"}, {"time_budget": 0}], ids=str)
def test_the_box_is_axis_aligned(settings):
    result = fit(cloud(), **settings)
    assert result.method == "box"
    assert np.abs(result.polygons[0].A).max(axis=1).tolist() == [1, 1, 1, 1]


def test_results_are_frozen_and_leave_the_input_alone():
    samples = cloud()
    result = fit(samples, **PATIENT)
    assert (samples == cloud()).all()
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.area = 0
    with pytest.raises(ValueError, match="read-only"):
        result.polygons[0].b[0] = 0
    assert json.loads(json.dumps(result.to_dict(), allow_nan=False))["observed_coverage"] is None


def test_the_seed_alone_changes_a_result():
    assert fit(cloud(), **PATIENT) == fit(cloud().tolist(), **PATIENT)
    assert fit(cloud(), **PATIENT) != fit(cloud(), seed=1, **PATIENT)


@pytest.mark.parametrize("settings", [{}, {"max_polygons": 3}, {"grid": 200}], ids=str)
def test_fit_many_equals_fit(settings):
    clouds = [cloud(count=100 + 13 * seed, seed=seed) for seed in range(37)]
    together = fit_many(clouds, **PATIENT, **settings)
    with ThreadPoolExecutor(3) as pool:
        assert together == list(pool.map(lambda each: fit(each, **PATIENT, **settings), clouds))


def test_no_set_is_left_out_for_lack_of_time():
    results = fit_many([NORMAL] * 500, time_budget=1e-6)
    assert [each.method for each in results] == ["box"] * 500


def test_haste_is_made_up_for_while_time_is_left(monkeypatch):
    clouds = [cloud(seed=seed) for seed in range(21)]
    expected = fit_many(clouds, sides=6, **PATIENT)
    monkeypatch.setattr(descent, "_RESERVE", 1e12)
    assert fit_many(clouds, sides=6, **PATIENT) == expected


def test_a_hasty_descent_is_nearly_as_small_and_holds_as_much(monkeypatch):
    clouds, settings = (
        [cloud(seed=seed) for seed in range(200)],
        {"guarantee": "marginal", "sides": 6, **PATIENT},
    )
    thorough = fit_many(clouds, **settings)
    monkeypatch.setattr(descent, "fit_polygons", always_hasty)
    hasty = fit_many(clouds, **settings)
    assert hasty != thorough
    assert {each.method for each in hasty} == {"descent"}
    assert sum(each.area for each in hasty) < 1.1 * sum(each.area for each in thorough)
    fresh = cloud(count=50_000, seed=1000)
    error = math.sqrt(0.09 / (500 * len(clouds)) + 0.09 / len(fresh))
    assert np.mean([each.contains(fresh).mean() for each in hasty]) > 0.9 - 3 * error


def always_hasty(batch, chunk, settings, hasty=False):
    fit_polygons(batch, chunk, settings, hasty=True)


def test_fit_many_names_the_bad_array():
    assert fit_many([]) == []
    with pytest.raises(PrsError, match=r"no samples.*array 1"):
        fit_many([NORMAL, []], **PATIENT)
    with pytest.raises(PrsError, match=r"unequal lengths.*999 to 1000"):
        fit_many([NORMAL, NORMAL[1:]], joint=True, **PATIENT)


def test_a_path_with_one_bad_step_is_dropped_whole():
    broken = NORMAL.copy()
    broken[3] = np.nan
    results = fit_many([NORMAL, broken], joint=True, **PATIENT)
    assert [(each.sample_count, each.dropped_count) for each in results] == [(999, 1)] * 2


def test_unions_only_where_they_pay():
    for seed in range(40):
        assert len(fit(cloud("normal", seed=seed), max_polygons=4, **PATIENT).polygons) == 1
    result = fit(cloud("three modes"), max_polygons=4, **PATIENT)
    assert_valid(result)
    assert len(result.polygons) == 3
    assert result.area == pytest.approx(result.to_shapely().area)


def crowd_area():
    return sum(each.area for each in fit_many([NORMAL] * 40, **PATIENT))


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_a_forked_child_can_fit():
    expected, context = crowd_area(), multiprocessing.get_context("fork")
    child = context.Process(target=lambda: sys.exit(crowd_area() != expected), daemon=True)
    child.start()
    child.join(60)
    assert child.exitcode == 0


def test_importing_and_fitting_load_nothing_heavy():
    code = """
import sys, prs_node
assert not {"numba", "numpy"} & set(sys.modules)
prs_node.fit([[0, 0], [1, 2]], solver="descent")
assert not {"rclpy", "matplotlib", "gurobipy", "highspy", "shapely"} & set(sys.modules)
"""
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
