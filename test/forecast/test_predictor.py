"""The user's predictor, calibrated against the truth."""

import numpy as np
import pytest
from checks import assert_valid
from forecasting import fed, walkers

from benchmarks.scoring import score
from prs_node import Forecaster, PrsError
from prs_node.forecast.model.groups import MAX_HORIZONS
from prs_node.records import SECOND, DecodedSamples


@pytest.mark.parametrize("count", [1, 20])
def test_an_overconfident_predictor_is_calibrated_apart_and_used(count):
    frames, random = list(walkers().frames(40)), np.random.default_rng(0)

    def predictor(frame, row):
        later = round(frame.stamp / 0.4) + 4
        if later < len(frames):
            belief = frames[later].positions[row] + random.normal(0.3, 0.2, 2)
            return belief + random.normal(0, 0.03, (count, 1, 2))

    forecaster = Forecaster(horizon=2.0, step=2.0)
    scores = score(forecaster, frames, predictor)
    assert 0.87 < scores.held[scores.warm].mean() < 0.93
    (own,), (built_in,) = (
        forecaster.audit().predictor.horizons,
        forecaster.audit().built_in.horizons,
    )
    assert own.outcomes == len(scores.held)
    assert own.uncalibrated_outcomes > 300
    assert own.uncalibrated_held < 0.3
    assert own.ok_mean_area < 0.5 * built_in.ok_mean_area


@pytest.mark.parametrize("truth_first", [True, False])
def test_a_localiser_is_judged_by_a_reference_that_it_never_leans_on(truth_first):
    forecaster, random, held = Forecaster(), np.random.default_rng(0), []
    for tick in range(1, 350):
        stamp, truth = 0.4 * tick, np.array([np.cos(tick / 20), tick / 10])
        particles = truth + random.normal(0.1, 0.1, 2) + random.normal(0, 0.01, (50, 2))
        if truth_first:
            forecaster.observe_reference(stamp, truth)
        result = forecaster.calibrate(stamp, [DecodedSamples("", 0, True, particles.T)]).result(0)
        if not truth_first:
            forecaster.observe_reference(stamp, truth)
        held.append(result.contains(truth))
    assert 0.85 < np.mean(held[100:]) < 0.95
    assert 0.1 < result.area < 0.3  # The best disc has 0.145 m².
    (audit,) = forecaster.audit().predictor.horizons
    assert (audit.horizon, audit.lost) == (0, 0)
    assert audit.outcomes >= 347


def test_paths_that_fork_get_a_part_each():
    areas = {}
    for parts in (1, 2):
        forecaster = Forecaster(horizon=1.0, step=1.0, max_polygons=parts)
        random, places, held = np.random.default_rng(0), 50.0 * np.arange(40).reshape(20, 2), []
        forks = np.array([[[1, 1.0]], [[1, -1.0]]])
        for tick in range(25):
            forecaster.observe(tick, range(20), places)
            sets = [forecaster.predict(n, places[n] + forks, [1, 1])[0] for n in range(20)]
            places = places + forks[random.integers(2, size=20), 0] + random.normal(0, 0.1, (20, 2))
            held += [result.contains(place) for result, place in zip(sets, places, strict=True)]
        assert 0.85 < np.mean(held[160:]) < 0.95
        assert len(sets[0].polygons) == parts
        assert_valid(sets[0])
        areas[parts] = np.mean([result.area for result in sets])
    assert areas[2] < 0.6 * areas[1]


def test_a_prediction_counts_once_and_a_step_without_paths_gets_the_built_in_set():
    crowd = walkers(3)
    forecaster = fed(crowd, 2)
    for _ in range(3):
        first, second = forecaster.predict(0, [[[0, 0], [np.nan, 0]], [[np.nan, 1], [np.nan, 0]]])
    assert first.contains([0, 0])
    assert first.dropped_count == 1
    assert second == forecaster.predict(0)[1]
    assert [
        (a.horizon, a.outcomes) for a in fed(crowd, 3, forecaster).audit().predictor.horizons
    ] == [(1, 1)]


def test_any_horizons_take_bounded_room_and_bad_batches_spare_the_rest():
    forecaster, point = Forecaster(), np.zeros((2, 1))
    batches = [DecodedSamples("a", k * SECOND // 50, True, point) for k in range(3000)]
    batches[1] = batches[1]._replace(weights=np.array([-1.0]))
    batches[2] = batches[2]._replace(horizon=-1)
    batches[3] = batches[3]._replace(points=np.empty((2, 0)))
    batches[4] = batches[4]._replace(covariance=100 * np.eye(2))
    sets = forecaster.calibrate(5.0, batches)
    assert np.flatnonzero(sets.parts["sides"][:, 0] == 0).tolist() == [1, 2, 3]
    assert sets.result(4).contains([25, 0])
    assert forecaster.audit().dropped == {
        "bad weights": 1,
        "bad horizon": 1,
        "no usable samples": 1,
    }
    assert len(forecaster._state.predictor.horizons) == MAX_HORIZONS
    forecaster.calibrate(500.0, [])
    assert forecaster._state.predictor.pending.count == 0


@pytest.mark.parametrize(
    ("paths", "weights", "cause"),
    [
        (np.zeros((3, 5, 2)), None, r"shape \(K, 2, 2\)"),
        (np.zeros((10_001, 2, 2)), None, "too many paths"),
        (np.broadcast_to(np.float32(0), (10**10, 2, 2)), None, "too many paths"),
        (np.zeros((2, 2, 2)), [1], "bad weights"),
        (np.zeros((2, 2, 2)), [0, 0], "bad weights"),
        (np.full((2, 2, 2), np.nan), None, "no finite samples"),
    ],
)
def test_wrong_paths_are_refused(paths, weights, cause):
    with pytest.raises(PrsError, match=cause):
        fed(walkers(1), 1).predict(0, paths, weights)
