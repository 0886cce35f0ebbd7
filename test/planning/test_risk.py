"""The risk and the chance half-planes, against counts of where things really are."""

from itertools import pairwise

import numpy as np
import pytest
from forecasting import fed, walkers
from hypothesis import given
from hypothesis import strategies as st
from packing import EPOCH, nested, obstacles_of_samples, tick_of_forecaster, tick_of_samples

from prs_node import Forecaster, Obstacles
from prs_node.simulation.crowd import Crowd

NOW = [float(EPOCH)]
BANDS = (0.003, 0.01, 0.03, 0.1, 0.3, 1.01)


def _assert_calibrated(said, happened, least=0.6, most=1.6):
    for low, high in pairwise(BANDS):
        if said[band := (said >= low) & (said < high)].sum() > 30 * (happened.dtype == bool):
            assert least < happened[band].sum() / said[band].sum() < most, (low, high)
    assert happened[said < BANDS[0]].sum() < 0.05 * happened.sum()


def _draws(kind, count, random):
    if kind == "two modes":
        return random.normal(size=(count, 2)) + 20 * (random.random((count, 1)) < 0.25)
    normal = random.normal(size=(count, 2)) @ [[1.5, 0.8], [0, 0.5]]
    return normal / np.sqrt(random.chisquare(4, (count, 1)) / 4) if kind == "heavy" else normal


@pytest.mark.parametrize("radius", [0.3, 1.5, 8.0])
@pytest.mark.parametrize("kind", ["normal", "heavy", "two modes"])
def test_the_risk_of_samples_is_the_share_of_their_distribution_in_reach(kind, radius):
    random = np.random.default_rng(0)
    clouds = {("a", 0): _draws(kind, 20_000, random)}
    obstacles = obstacles_of_samples(clouds, margin=radius / 3, max_polygons=2)
    points = _draws(kind, 500, random) + random.normal(0, 1 + radius, (500, 2))
    truths = _draws(kind, 20_000, random) @ [1, 1j]
    happened = np.array([np.mean(abs(truths - point) < radius) for point in points @ [1, 1j]])
    _assert_calibrated(obstacles.risk(points[:, None], NOW, 2 * radius / 3)[:, 0], happened)


@pytest.mark.parametrize("chance", [0.3, 0.05, 0.005])
@pytest.mark.parametrize("kind", ["normal", "heavy"])
def test_a_half_plane_is_crossed_with_its_chance(kind, chance):
    random = np.random.default_rng(0)
    obstacles = obstacles_of_samples({("a", 0): _draws(kind, 20_000, random)}, margin=0.25)
    path, truths = 9 * random.normal(size=(12, 2)), _draws(kind, 100_000, random)
    normals, offsets = obstacles.constraints(path, NOW * 12, 0.3, risk=chance)
    crossed = (truths @ normals[:, 0].T < offsets[:, 0] + 0.55).mean(axis=0)
    np.testing.assert_allclose(crossed, chance, rtol=0.45)


def test_half_planes_of_smaller_chances_are_parallel_and_farther():
    obstacles, path = fed(walkers(5), 30).obstacles(), np.ones((3, 2))
    rows = [obstacles.constraints(path, [30.3, 31, 40], risk=10.0**-k) for k in range(1, 8)]
    assert all((normals == rows[0][0]).all() for normals, _ in rows)
    assert (np.diff([offsets for _, offsets in rows], axis=0) < 0).all()


@pytest.mark.parametrize("route", ["levels", "default tail"])
def test_the_risk_of_tracks_is_how_often_contact_happens_also_between_steps(route):
    crowd, random = Crowd(25, rate=5, noise=0.02), np.random.default_rng(0)
    forecaster, said, happened = fed(crowd, 30, margin=0.25), [], []
    frames, ahead = list(crowd.frames(40)), np.array([2, 5, 8, 12])
    for k, frame in enumerate(frames[: -ahead[-1]]):
        forecaster.observe(*frame[:4])
        if k % 3 == 0:
            obstacles = forecaster.obstacles()
            if route != "levels":
                obstacles = Obstacles.from_msg(nested(tick_of_forecaster(forecaster)))
            points = random.uniform(-15, 15, (3000, 4, 2))
            truths = np.array([frames[k + each].positions for each in ahead]) @ [1, 1j]
            happened.append((abs((points @ [1, 1j])[..., None] - truths) < 0.55).any(axis=-1))
            said.append(obstacles.risk(points, frame.stamp + ahead / 5, 0.3))
    # The default tail suits real people, and overstates that of this nearly normal crowd.
    _assert_calibrated(np.array(said), np.array(happened), 0.5 if route == "levels" else 0.3, 2.0)


@pytest.mark.parametrize("route", ["levels", "default tail"])
def test_a_parked_bus_is_certain_contact_up_to_its_corners_and_none_beside_it(route):
    forecaster, random = Forecaster(horizon=1.0), np.random.default_rng(0)
    for tick in range(150):
        seen = random.normal(0, 0.01, (1, 2))
        forecaster.observe(0.4 * tick, ["bus"], seen, sizes=[[12, 2.5]], yaws=[0.6])
    obstacles = forecaster.obstacles()
    if route != "levels":
        obstacles = Obstacles.from_msg(nested(tick_of_forecaster(forecaster)))
    points = np.array([0, 5.9 + 1.2j, -6.1, 3 - 1.4j, 6.5, 4 + 1.8j, 6.35 + 1.6j]) * np.exp(0.6j)
    risks = obstacles.risk(points.view(float).reshape(-1, 1, 2), [60.3], 0.3)[:, 0]
    np.testing.assert_allclose(risks, [1, 1, 1, 1, 0, 0, 0], atol=0.02)


def test_objects_are_joined_as_independent():
    random = np.random.default_rng(0)
    clouds = {(name, 0): random.normal(size=(500, 2)) for name in "ab"}
    a, b, both = (
        obstacles_of_samples({key: clouds[key] for key in keys}).risk([[0.5, 0]], NOW, 1.0)
        for keys in ([("a", 0)], [("b", 0)], clouds)
    )
    assert 0.2 < a < both == pytest.approx(1 - (1 - a) * (1 - b))


def test_an_occluded_walker_goes_on_and_gets_vaguer():
    forecaster = fed(walkers(), 20)
    forecaster.forget_tracks()
    for tick in range(8):
        forecaster.observe(0.4 * tick, ["a"], [[0.5 * tick, 0]])
    obstacles, times = forecaster.obstacles(), 2.8 + np.array([1.5, 3.0, 5.0])
    line = np.linspace([[0, 0]] * 3, [[15, 0]] * 3, 301)
    risks = obstacles.risk(line, times, 0.5)
    np.testing.assert_allclose(line[:, 0, 0] @ risks / risks.sum(axis=0), 1.25 * times, rtol=0.1)
    assert (np.diff(risks.max(axis=0)) < 0).all()
    assert obstacles.risk([[3.5, 0]], [-1e6], 0.5) > 0.99  # On a wrong clock it is still there.


def test_a_predictors_sets_are_used_until_its_track_is_seen_again():
    crowd = walkers(3)
    forecaster, far = fed(crowd, 2, margin=30), np.full((1, 2, 2), 500.0)
    forecaster.predict(0, far)
    assert forecaster.obstacles().clearance(far[0], [3.0, 4.0]).max() < 0
    assert fed(crowd, 0.4, forecaster).obstacles().clearance(far[0], [3.0, 4.0]).min() > 100


@given(st.integers(0, 2**32), st.sampled_from([1, 7, 300]), st.floats(0, 2))
def test_a_points_risk_is_a_chance_and_does_not_depend_on_the_other_points(
    crowd, seed, count, radius
):
    random = np.random.default_rng(seed)
    points, times = random.normal(0, 10, (count, 3, 2)), random.uniform(19, 26, 3)
    risks = crowd.risk(points, times, radius)
    assert ((risks >= 0) & (risks <= 1)).all()
    for row in range(min(count, 10)):
        np.testing.assert_allclose(crowd.risk(points[row], times, radius), risks[row], atol=1e-12)


@pytest.fixture(scope="module")
def crowd():
    forecaster = Forecaster(horizon=2.0, step=1.0, max_polygons=2)
    for frame in walkers(15, cars=3, parked=0.3).frames(20):
        forecaster.observe(*frame[:4], sizes=frame.sizes, yaws=frame.yaws)
    return forecaster.obstacles()


def test_a_cloud_without_extent_is_still_an_obstacle():
    tick = tick_of_samples({("a", 0): np.full((50, 2), 7e6)}, margin=0.2)
    for obstacles in (
        Obstacles.from_msg(nested(tick)),
        obstacles_of_samples({("a", 0): np.full((50, 2), 7e6)}, margin=0.2),
    ):
        assert obstacles.risk([[7e6, 7e6 + 0.25]], NOW, 0.1) > 0.99


def test_many_points_at_once_get_the_risks_that_each_gets_alone():
    """Such a call is sorted into tiles, and shared between threads."""
    obstacles = fed(walkers(20), 10, margin=0.25).obstacles()
    times = obstacles.stamp + np.linspace(0, 4, 21)
    points = np.random.default_rng(0).normal(0, 8, (2000, len(times), 2))
    together = obstacles.risk(points, times, 0.3)
    alone = [obstacles.risk(path, times, 0.3) for path in points[::5]]
    assert (together[::5] > 0.01).sum(axis=0).min() > 0
    np.testing.assert_allclose(together[::5], alone, rtol=1e-12, atol=0)


def test_samples_of_a_time_before_their_stamp_are_placed_at_that_time():
    cloud = np.random.default_rng(0).normal(0, 0.05, (500, 2))
    obstacles = obstacles_of_samples({("a", -2.0): cloud, ("a", 2.0): cloud + np.array([4, 0])})
    risk = obstacles.risk([[0, 0], [2, 0], [0, 0]], EPOCH + np.array([-2.0, 0, 0]), 0.5)
    assert risk.round(2).tolist() == [1, 1, 0]
