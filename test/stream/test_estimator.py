import numpy as np
import pytest
from checks import PATIENT, assert_valid, cloud

from prs_node import Estimator, PrsError


def follow(samples, **settings):
    """Return the share of samples inside the set issued before them, and the last set."""
    estimator, inside = Estimator(**{**PATIENT, **settings}), []
    for chunk in np.array_split(samples, len(samples) // 10):
        if result := estimator.estimate():
            inside += result.contains(chunk).tolist()
        estimator.add(chunk)
    return np.mean(inside), estimator.estimate()


def test_there_is_no_set_before_a_sample_or_after_a_reset():
    estimator = Estimator(**PATIENT)
    estimator.add([])
    estimator.add([[np.nan, 0]])
    assert estimator.estimate() is None
    estimator.add([[1, 2]])
    result = estimator.estimate()
    assert (result.status, result.sample_count, result.dropped_count) == ("few_samples", 1, 1)
    assert np.isnan(result.observed_coverage)
    estimator.reset()
    assert estimator.estimate() is None


def test_a_refusal_changes_nothing():
    estimator = Estimator(**PATIENT)
    estimator.add(cloud())
    before = estimator.estimate()
    for arguments in ([[1, 2, 3]], None, 0), ([[1, 2]], [-1], 0), ([[1, 2]], None, np.nan):
        with pytest.raises(PrsError):
            estimator.add(*arguments)
    assert estimator.estimate() == before


def test_old_samples_expire_by_age():
    estimator = Estimator(window_duration=2.5, **PATIENT)
    for second in range(6):
        estimator.add(cloud("normal", 100, second) + 100 * (second < 3), stamp=second)
        result = estimator.estimate()
    assert result.sample_count == 300
    assert not result.contains([100, 100])


@pytest.mark.parametrize(("offset", "scale"), [(1e6, 1), (0, 1e-4), (0, 1e4)])
def test_the_set_follows_a_cloud_that_jumps_shrinks_or_grows(offset, scale):
    samples = np.vstack([cloud("normal"), cloud("normal", seed=1) * scale + offset])
    result = follow(samples, adapt=False)[1]
    assert_valid(result)
    assert 13 < result.area / scale**2 < 21


def test_widening_holds_a_drifting_stream_at_its_target():
    drifting = cloud("normal", 8000) * 0.3 + np.cumsum(cloud("normal", 8000, 1) * 0.1, axis=0)
    alone, plain = follow(drifting, adapt=False)
    assert alone < 0.85
    assert plain.widening == 0
    widened, result = follow(drifting)
    assert widened > 0.89
    assert result.observed_coverage == pytest.approx(0.9, abs=0.05)


def test_widening_costs_little_on_independent_samples():
    areas = [
        [follow(cloud(count=2000, seed=seed), adapt=adapt)[1].area for seed in range(12)]
        for adapt in (False, True)
    ]
    assert 1 <= np.median(np.divide(areas[1], areas[0])) < 1.15


@pytest.mark.parametrize("sides", [3, 4])
def test_widening_puts_no_spikes_on_a_flat_cloud(sides):
    estimator = Estimator(sides=sides, **PATIENT)
    for step in range(60):
        estimator.add(cloud("normal", 10, step) * [1, step > 50])
        assert estimator.estimate().area < 100


def test_one_jump_widens_only_a_little():
    estimator = Estimator(**PATIENT)
    estimator.add(cloud("normal"))
    before = estimator.estimate()
    estimator.add(cloud("normal", 100_000) + 50)
    assert 0 < estimator.estimate().widening < 0.3 * np.sqrt(before.area)


def test_the_margin_hides_no_misses():
    assert follow(cloud("normal", 3000), margin=10.0)[1].observed_coverage < 0.96


def test_the_guarantee_is_empirical_while_weighted_samples_are_in_the_window():
    estimator, found = Estimator(window=200, **PATIENT), []
    for weights in (None, np.ones(100), None, None):
        estimator.add(cloud(count=100), weights)
        found.append(estimator.estimate().guarantee)
    assert found == ["pac", "empirical", "empirical", "pac"]


def test_a_round_stream_settles_on_one_polygon():
    for seed in range(8):
        assert len(follow(cloud("normal", 1200, seed), max_polygons=3)[1].polygons) == 1


def test_parts_keep_their_order():
    estimator, orders = Estimator(max_polygons=2, **PATIENT), set()
    estimator.add(cloud("two modes") * [0.5, 2])
    for seed in range(1, 100):
        estimator.add(cloud("two modes", 50, seed) * [0.5, 2])
        polygons = estimator.estimate().polygons
        if len(polygons) == 2:
            orders.add(tuple(polygon.vertices[:, 1].mean() > 40 for polygon in polygons))
    assert len(orders) == 1


@pytest.mark.parametrize("name", ["uwb/errors.csv", "pedestrians/zara02_errors.csv"])
def test_real_streams_keep_their_coverage(name, recordings):
    samples = np.loadtxt(recordings / name, delimiter=",", skiprows=1)[:, -2:]
    assert 0.89 <= follow(samples)[0] <= 0.95
