"""Sets in three dimensions, from samples."""

import math

import numpy as np
import pytest
from checks import PATIENT, assert_valid, cloud
from scipy.stats import binom
from small_clouds import assert_sound_prism, fit_group

from prs_node import PrsError, fit, fit_many
from prs_node.core import pipeline
from prs_node.core.calibration.gaussian import gaussian_cloud
from prs_node.core.fitting import fit_arrays
from prs_node.core.prisms import pipeline as prisms
from prs_node.core.prisms.single_fit import fit_single_prism
from prs_node.core.requests import FitRequest
from prs_node.core.solvers.minlp.search import search
from prs_node.kernels.levels import ellipse_scores
from prs_node.records.clouds import Cloud
from prs_node.records.set_arrays import LEVELS
from prs_node.settings import Settings

SPATIAL = {**PATIENT, "dimensions": 3}

HEIGHTS = {
    "normal": lambda xy, rng: rng.normal(size=len(xy)),
    "fan": lambda xy, rng: 0.3 * xy[:, 1] + rng.normal(size=len(xy)),  # A banked turn.
    "heavy tails": lambda xy, rng: rng.standard_t(2, len(xy)),
    "uniform": lambda xy, rng: rng.exponential(size=len(xy)),
    # Level flight, but for about as many climbs as may be missed.
    "two modes": lambda xy, rng: 1e4 + (rng.random(len(xy)) < 0.09) * rng.normal(300, 30, len(xy)),
}


def spatial(name="normal", count=1000, seed=0):
    planar = cloud(name, count, seed)
    return np.column_stack([planar, HEIGHTS[name](planar, np.random.default_rng([seed, 1]))])


def height(result):
    return result.z_range[1] - result.z_range[0]


def run(clouds, **settings):
    return pipeline.run(list(map(FitRequest, clouds)), Settings(**SPATIAL, **settings), math.inf)


@pytest.mark.parametrize("name", HEIGHTS)
@pytest.mark.parametrize("guarantee", ["marginal", "pac"])
def test_coverage_holds(name, guarantee, caplog):
    runs, fresh = 200, spatial(name, 10_000, 999)
    clouds = [spatial(name, 300, seed) for seed in range(runs)]
    results = fit_many(clouds, **SPATIAL, guarantee=guarantee, max_polygons=2)
    held = np.array([result.contains(fresh).mean() for result in results])
    assert {(result.status, result.coverage) for result in results} == {("ok", 0.9)}
    assert "unsound" not in caplog.text
    if guarantee == "marginal":
        error = math.sqrt(held.var() / runs + 0.09 / len(fresh))
        assert 0.9 - 3 * error < held.mean() < 0.92
    else:
        assert (held < 0.9).sum() <= binom.ppf(0.999, runs, 1 - results[0].confidence)


def test_whole_paths_are_held():
    rng = np.random.default_rng(0)
    fresh, held = rng.normal(size=(4, 5000, 3)).cumsum(axis=0), []
    for _ in range(60):
        steps = rng.normal(size=(4, 400, 3)).cumsum(axis=0)
        results = fit_many(steps, **SPATIAL, joint=True, guarantee="marginal")
        inside = [result.contains(step) for result, step in zip(results, fresh, strict=True)]
        held.append(np.all(inside, axis=0).mean())
    assert np.mean(held) == pytest.approx(0.9, abs=0.015)


def test_z_stays_with_its_sample_through_the_split():
    points = spatial()
    points[:, 2] = points[:, 0] * 7
    work, heights = prisms.pack_prisms([FitRequest(Cloud(points.T))] * 2, Settings(**SPATIAL))
    assert (heights.zs == work.rows[0] * 7).all()
    assert (heights.zs[:1000] != points[:, 2]).any()


def test_the_family_of_ranges_sees_no_calibration_sample(monkeypatch):
    points, share_misses = spatial("fan"), prisms.share_misses
    expected = fit_many([points], **SPATIAL)

    def blindfolded(rows, zs, entries, *others):
        rows, zs = rows.copy(), zs.copy()
        rows[:, entries["middle"][0] :] = zs[entries["middle"][0] :] = math.nan
        share_misses(rows, zs, entries, *others)

    monkeypatch.setattr(prisms, "share_misses", blindfolded)
    assert fit_many([points], **SPATIAL) == expected


def test_the_misses_go_where_they_save_most_volume():
    rng = np.random.default_rng(0)
    normal, even = rng.normal(size=(20_000, 3)), rng.random((20_000, 3))
    for points, least, most in (
        (normal, 0.02, 0.055),
        (np.c_[normal[:, :2], even[:, 2]], 0.0, 0.02),
        (np.c_[even[:, :2], normal[:, 2] ** 3], 0.075, 0.11),
    ):
        low, high = fit(points, **SPATIAL, guarantee="marginal").z_range
        assert least <= ((points[:, 2] < low) | (points[:, 2] > high)).mean() <= most


@pytest.mark.parametrize("z", [0.0, 11_000.0])
def test_level_flight_has_a_height_and_the_planar_polygon(z):
    planar = cloud()
    result, flat = fit(np.c_[planar, np.full(1000, z)], **SPATIAL), fit(planar, **PATIENT)
    assert result.z_range[0] < z < result.z_range[1] < z + 1e-3
    assert (result.polygons, result.coverage, result.status) == (flat.polygons, 0.9, "ok")


def test_a_few_spikes_change_little():
    points = spatial()
    plain = fit(points, **SPATIAL)
    points[::100, 2] = 1e6
    assert fit(points, **SPATIAL).volume < 1.5 * plain.volume


def test_a_first_climb_among_few_samples_keeps_the_polygon_in_proportion():
    for seed in range(20):
        points = spatial(count=20, seed=seed) * [1, 1, 0]
        points[-1, 2] = 5.0
        result = fit(points, **SPATIAL)
        assert result.contains(points).all()
        assert result.area < 40**2


def test_weights_count_for_z():
    points = spatial(count=4000) * [1, 1, 3]
    weights = np.exp(-4 / 9 * (points[:, 2] - 1) ** 2)  # What is left has a deviation of 1.
    result = fit(points, weights, **SPATIAL)
    assert np.average(result.contains(points), weights=weights) == pytest.approx(0.9, abs=0.02)
    assert 3 < height(result) < 6


def test_uneven_weights_claim_no_more_than_is_held():
    rng, gaps = np.random.default_rng(0), []
    fresh = rng.normal(size=(10_000, 3))
    for count in (15, 40, 150) * 100:
        result = fit(rng.normal(size=(count, 3)), np.ones(count), **SPATIAL)
        gaps.append(result.contains(fresh).mean() - result.coverage)
    assert (np.reshape(gaps, (-1, 3)).mean(axis=0) > -0.02).all()


def test_a_union_shares_one_range():
    points = spatial()
    points[::2, 0] += 40
    result = fit(points, **SPATIAL, max_polygons=2)
    assert len(result.polygons) == 2
    assert result.volume == pytest.approx(sum(p.area for p in result.polygons) * height(result))


def test_the_margin_is_added_above_and_below():
    points = spatial()
    arrays = fit_arrays([points], None, Settings(**SPATIAL, margin=2.0))
    low, high = arrays.sets["z_range"][0]
    assert ((low + 2 <= points[:, 2]) & (points[:, 2] <= high - 2)).mean() > 0.9
    assert arrays.sets["z_spread"][0] == pytest.approx((high - low) / 2 - 2)


@pytest.mark.parametrize(
    ("root", "most"),
    [
        (np.diag([1.0, 2.0, 0.5]), 0.91),
        (np.diag([1.0, 2.0, 0.0]), 0.91),
        (np.array([[1, 0.5, 0], [0, 1, 0.3], [2, 0, 0.1]]), 0.94),
    ],
)
def test_a_gaussian_is_held(root, most):
    mean = np.array([5.0, -3.0, 80.0])
    fits = run([gaussian_cloud(mean[:, None], root @ root.T)])
    fresh = np.random.default_rng(0).normal(size=(100_000, 3)) @ root.T + mean
    assert 0.897 < fits.sets.result(0).contains(fresh).mean() < most
    assert (fits.caught, fits.sets.sets["z_centre"][0]) == (set(), 80)


@pytest.mark.parametrize("gaussian", [False, True])
def test_the_levels_scale_the_ellipse_and_the_height_together(gaussian):
    samples, fresh = np.random.default_rng(0).normal(size=(2, 3, 20_000))
    sets = run([gaussian_cloud(np.zeros((3, 1)), np.eye(3)) if gaussian else Cloud(samples)]).sets
    one, scores = sets.sets[0], np.empty(20_000)
    ellipse_scores(sets.parts[0, 0], fresh[0], fresh[1], scores)
    scores = np.maximum(scores, np.abs(fresh[2] - one["z_centre"]) / one["z_spread"])
    np.testing.assert_allclose((scores <= one["levels"][:, None]).mean(axis=1), LEVELS, atol=0.02)


@pytest.mark.parametrize("broken", [(-0.1, 0.1), (1.0, -1.0), (math.nan, 9.0), (-9.0, math.inf)])
def test_an_unsound_range_becomes_a_calibrated_box(monkeypatch, caplog, broken):
    write_ranges = prisms.write_ranges

    def faulty(ranges, sets):
        write_ranges(ranges, sets)
        sets["z_range"][1:] = broken

    monkeypatch.setattr(prisms, "write_ranges", faulty)
    samples, fresh = np.random.default_rng(0).normal(size=(2, 3, 5000))
    fits = run([Cloud(samples), Cloud(samples), gaussian_cloud(np.zeros((3, 1)), np.eye(3))])
    assert fits.caught == {1, 2}
    assert "unsound prism" in caplog.text
    for result in fits.sets.results()[1:]:
        assert result.method == "box"
        assert 0.89 < result.contains(fresh.T).mean() < 0.93


def test_small_awkward_clouds_give_sound_prisms():
    for seed in range(0, 108, 7):
        settings, found = fit_group(seed, dimensions=3)
        for points, result, caught in found:
            assert_valid(result, settings.sides)
            assert not caught
            assert_sound_prism(result, points)


@pytest.mark.parametrize("settings", [{}, {"sides": 3, "margin": 0.5}, {"guarantee": "empirical"}])
def test_the_short_path_gives_the_same_bits(settings):
    chosen = Settings(**SPATIAL, **settings)
    for seed, name in enumerate([*HEIGHTS] * 2):
        points = spatial(name, (25, 500)[seed % 2], seed)
        for weights in (None, np.random.default_rng(seed).random(len(points))):
            expected = fit_arrays([points], [weights], chosen).result(0)
            assert fit_single_prism(points, weights, chosen) == expected


def test_the_search_behind_the_ticks_takes_a_cloud_with_z():
    request = FitRequest(Cloud(spatial().T))
    assert search(request, Settings(dimensions=3, time_budget=0.0)) is None


def test_a_nan_z_is_dropped_and_counted():
    points = spatial()
    points[:7, 2] = math.nan
    result = fit(points, **SPATIAL)
    assert (result.sample_count, result.dropped_count) == (993, 7)
    assert result.z_range == fit(points[7:], **SPATIAL).z_range


def test_a_result_has_its_volume_and_takes_three_columns():
    result, flat = fit(spatial(), **SPATIAL), fit(cloud("normal"), **PATIENT)
    assert (
        result.contains([[0, 0, 0], [0, 0, 9], [0, 0, math.nan]]).tolist() == [True] + [False] * 2
    )
    assert result.contains({"z": [0, 9], "x": [0, 0], "y": [0, 0]}).tolist() == [True, False]
    assert result.to_dict()["z_range"] == list(result.z_range)
    assert result.to_dict()["volume"] == result.area * height(result)
    assert flat.volume == math.inf
    assert "volume" not in flat.to_dict()


def test_the_wrong_number_of_columns_names_the_setting():
    for call in (
        lambda: fit(cloud(), dimensions=3),
        lambda: fit({"x": [1, 2], "y": [3, 4]}, dimensions=3),
        lambda: fit_many([cloud()], dimensions=3),
        lambda: fit(spatial()),
        lambda: fit(spatial(), dimensions=3).contains([0, 0]),
        lambda: fit(cloud()).contains([0, 0, 0]),
    ):
        with pytest.raises(PrsError, match="dimensions"):
            call()
