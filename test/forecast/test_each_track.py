"""Single tracks get true sets, and not only the crowd as a whole."""

import numpy as np
import pytest
from checks import assert_valid
from forecasting import area, fed, walkers
from hypothesis import given
from hypothesis import strategies as st

from benchmarks import odd_tracks
from prs_node import Forecaster
from prs_node.forecast.conformal.sampling import Sampler
from prs_node.forecast.conformal.track_factors import TrackFactors
from prs_node.forecast.model.placement import widened
from prs_node.forecast.model.polygons import is_sound, scores_of
from prs_node.simulation.crowd import Crowd

SHORT = {"horizon": 2.0, "step": 1.0}


@pytest.mark.parametrize("kind", odd_tracks.KINDS)
def test_tracks_that_differ_from_the_crowd_are_held(kind):
    shares = odd_tracks.misses(kind(70, seed=5), **SHORT)
    assert shares["missed"].max() <= 0.2
    assert shares["ok"].min() > 0.5
    assert shares["others"].max() < 0.13


def test_they_are_not_held_without_their_own_factor(monkeypatch):
    monkeypatch.setattr(TrackFactors, "feed", lambda *_: None)
    assert odd_tracks.misses(odd_tracks.erratic(40, seed=5), **SHORT)["missed"].max() > 0.5


@pytest.mark.parametrize("sensors", [1, 2, 3, 4])
def test_each_sensor_has_its_share_of_the_judged_forecasts(sensors):
    sampler, slot = Sampler(), np.zeros(1, np.int64)
    stamps = np.add.outer(0.1 * np.arange(400), 0.005 * np.arange(sensors))
    chosen = np.reshape([sampler.choose(stamp, slot, 0.4)[0] for stamp in stamps.flat], (400, -1))
    np.testing.assert_allclose(chosen.sum(axis=0), chosen.sum() / sensors, rtol=0.25)
    assert 70 < chosen.sum() < 130


def test_a_track_that_keeps_jumping_loses_ok():
    crowd, statuses = walkers(), []
    forecaster = fed(crowd, 15)
    for tick, frame in enumerate(crowd.frames(8)):
        frame.positions[0] += 1000 * (tick // 5)
        forecaster.observe(*frame[:4])
        statuses.append(forecaster.predict(0)[0].status)
    assert statuses[9] == "ok"
    assert set(statuses[10:]) == {"few_samples"}


def test_two_positions_a_millisecond_apart_give_no_speed():
    once, twice = Forecaster(), Forecaster()
    once.observe(1.001, ["a"], [[0.04, 0]])
    twice.observe(1.0, ["a"], [[0, 0]])
    twice.observe(1.001, ["a"], [[0.04, 0]])
    assert twice.predict("a") == once.predict("a")


def test_a_silent_track_is_stale():
    crowd = walkers(10)
    forecaster = fed(crowd, 20)
    for frame in crowd.frames(1.2):
        forecaster.observe(frame.stamp, frame.ids[1:], frame.positions[1:])
    paths = np.zeros((1, 2, 2))
    assert {each.status for each in forecaster.predict(0) + forecaster.predict(0, paths)} == {
        "stale"
    }
    assert forecaster.predict(1)[0].status == "ok"
    forecaster.stale_after = 60.0
    forecaster.expire(crowd.time + 1.5)  # Track 0 has now been silent for longer than the horizon.
    assert [forecaster.predict(name)[1].status for name in (0, 1)] == ["stale", "ok"]


def test_a_late_detector_without_ids_gets_sets_for_its_objects():
    forecaster, short_velocity, late = (
        Forecaster(**SHORT),
        walkers(4, rate=10),
        walkers(4, rate=10, seed=1),
    )
    short_velocity.time = 0.45
    for first, second in zip(short_velocity.frames(20), late.frames(20), strict=True):
        forecaster.observe(first.stamp, None, first.positions)
        names = forecaster.observe(second.stamp, None, second.positions + 100)
    assert [forecaster.predict(name)[1].status for name in names] == ["ok"] * 4
    assert (len(forecaster.track_ids), forecaster.audit().dropped) == (8, {})


def test_ids_that_keep_changing_are_followed():
    forecaster = Forecaster(step=3.0)
    for frame in walkers(12, rate=5).frames(40):
        ids = [f"{name}/{(frame.stamp + 0.3 * int(name)) // 2.5}" for name in frame.ids]
        forecaster.observe(frame.stamp, ids, frame.positions)
    assert forecaster.track_ids == sorted(ids)
    assert area(forecaster) < 1.3 * area(fed(walkers(12, rate=5), 40, horizon=3.0, step=3.0))
    assert list(forecaster.audit().events) == ["track continued under a new id"]


def test_objects_that_come_and_go_keep_their_own_ids():
    assert fed(walkers(40, lifetime=4), 20).audit().events == {}


def _present(forecaster):
    issued = forecaster.issue(present=True)
    width = len(issued.horizons)
    return {name: issued.sets.result(width * t) for t, name in enumerate(issued.track_ids)}


def test_the_first_present_is_the_footprint_and_claims_nothing():
    forecaster = Forecaster(step=1.5, margin=0.1)
    forecaster.observe(0.0, ["a"], [[8, 0]], sizes=[[0.5, 0.5]], yaws=[0])
    present = _present(forecaster)["a"]
    assert present.area == pytest.approx(0.9**2)
    assert (present.status, present.coverage, present.guarantee) == ("few_samples", 0, "empirical")


def test_the_present_holds_the_true_position_with_each_tracks_own_noise():
    forecaster, random, held = Forecaster(**SHORT), np.random.default_rng(0), []
    noise = np.repeat([0.01, 0.2], [17, 3])
    for frame in Crowd(20).frames(25):
        seen = frame.positions + noise[:, None] * random.normal(size=(20, 2))
        forecaster.observe(frame.stamp, frame.ids, seen)
        sets = [_present(forecaster)[name] for name in frame.ids[-6:]]
        held.append(
            [each.contains(at) for each, at in zip(sets, frame.positions[-6:], strict=True)]
        )
    assert np.mean(held[20:], axis=0).min() > 0.87
    for each, deviation in zip(sets, noise[-6:], strict=True):
        assert (each.status, each.coverage, each.guarantee) == ("ok", 0.9, "empirical")
        assert each.area < (7 * deviation) ** 2


def test_min_growth_holds_people_who_start_to_walk():
    held = {}
    for growth in (0.0, 2.0):
        crowd = walkers(20, parked=1.0)
        forecaster = fed(crowd, 15, min_growth=growth)
        sets, crowd.parked = forecaster.predict_all(), 0.0
        *_, frame = crowd.frames(2.0)
        pairs = zip(frame.ids, frame.positions, strict=True)
        held[growth] = np.mean([sets[name][1].contains(at) for name, at in pairs])
        assert_valid(sets["0"][1])
    assert held == {0.0: 0.0, 2.0: 1.0}
    assert forecaster.audit().built_in.horizons[1].held == 1


@given(st.integers(0, 2**32), st.integers(3, 16), st.floats(0.01, 10))
def test_a_widened_part_is_sound_and_holds_the_part_and_the_disc(seed, sides, least):
    random = np.random.default_rng(seed)
    faces = np.exp(2j * np.pi * (np.arange(sides) + random.uniform(-0.2, 0.2, sides)) / sides)
    faces = faces.real + 1j * random.uniform(0.3, 3) * faces.imag
    (wider,) = widened(faces[None], np.array([least]))
    assert is_sound(wider) or not is_sound(faces)
    points = np.exp(2j * np.pi * random.random(200))
    assert scores_of(least * points, wider).max() <= 1 + 1e-9
    assert scores_of(points / scores_of(points, faces), wider).max() <= 1 + 1e-9


def test_two_sensors_that_disagree_are_both_held_by_each_ones_sets():
    frames, forecaster, held = list(odd_tracks.second_sensor(30, 0)), Forecaster(horizon=0.5), []
    for k, frame in enumerate(frames[:-11]):
        forecaster.observe(*frame[:3])
        if k > 200 and k % 7 == 0:
            other = frames[k + 11 - 2 * (k % 2)]
            sets = forecaster.predict_all()
            held += [sets[name][0].contains(at) for name, at in zip(*other[1:3], strict=True)]
    assert np.mean(held) > 0.8


def test_tracks_that_freeze_and_then_jump_lose_ok_on_the_moving_tracks_sets():
    forecaster, random, missed = Forecaster(horizon=0.8, step=0.8), np.random.default_rng(0), []
    for tick in range(400):
        stamp, frozen = 0.4 * tick, f"frozen {tick // 8}"
        walkers = np.c_[np.full(20, stamp), 3.0 * np.arange(20)] + random.normal(0, 0.01, (20, 2))
        place = np.array([-20.0 * (tick // 8), -20.0 + 0.7 * max(tick % 8 - 3, 0) ** 2])
        forecaster.observe(stamp, [*range(20), frozen], np.vstack([walkers, place]))
        if tick % 8 in (2, 3) and tick > 160:
            (result,), truth = (
                forecaster.predict(frozen),
                place + 0.7 * (tick % 8 - 1) ** 2 * np.array([0, 1]),
            )
            held = any(each.contains(truth) for each in result.polygons)
            missed.append(result.status == "ok" and not held)
    assert np.mean(missed) <= 0.2


def test_moving_tracks_do_not_vouch_for_a_new_one_that_seems_to_stand():
    """Its first report was old, as an aircraft's often is."""
    forecaster, random, statuses = Forecaster(horizon=0.8, step=0.8), np.random.default_rng(0), []
    for tick in range(104):
        walkers = np.c_[np.full(20, 0.4 * tick), 3.0 * np.arange(20)]
        forecaster.observe(0.4 * tick, range(20), walkers + random.normal(0, 0.01, (20, 2)))
        if tick >= 100:
            forecaster.observe(0.4 * tick, ["new"], [random.normal(-9, 0.01, 2)])
            statuses.append(forecaster.predict("new")[0].status)
    assert statuses[1:3] == ["few_samples"] * 2
    assert statuses[3] == "ok"


def test_a_crowd_that_is_issued_in_chunks_gets_the_sets_of_each_track_alone():
    forecaster = Forecaster(step=0.1)
    for frame in Crowd(600, rate=2.5, noise=0.02).frames(5):
        forecaster.observe(*frame[:3])
    whole = forecaster.issue(present=True)
    for number in (0, 263, 264, 599):
        alone = forecaster.issue(whole.track_ids[number : number + 1], present=True).sets
        own = whole.sets[number * len(alone) : (number + 1) * len(alone)]
        assert own.edges.tobytes() == alone.edges.tobytes()
        assert own.sets["status"].tolist() == alone.sets["status"].tolist()
