"""The forecaster has no scale of its own."""

import numpy as np
import pytest
from forecasting import fed, walkers

from benchmarks.air import scaled
from prs_node import Forecaster
from prs_node.simulation.crowd import Crowd
from prs_node.tracking.units import SpeedUnit


@pytest.fixture(scope="module")
def scene():
    frames = list(walkers(25, parked=0.3, lifetime=30).frames(50))
    return frames, scaled(frames, 1, 1)


@pytest.mark.parametrize(("length", "duration"), [(0.01, 1), (1000, 1), (1, 0.05), (1000, 100)])
def test_a_scaled_crowd_gets_the_scaled_sets(scene, length, duration):
    frames, (held, area) = scene
    assert scaled(frames, length, duration) == (
        pytest.approx(held, abs=0.02),
        pytest.approx(area, rel=0.1),
    )


def test_it_does_not_without_its_unit_of_speed(scene, monkeypatch):
    monkeypatch.setattr(SpeedUnit, "add", lambda *_: False)
    assert scaled(scene[0], 0.01, 1)[1] > 1.1 * scene[1][1]


@pytest.mark.parametrize(
    ("crowd", "unit"),
    [
        (Crowd(20, 10, noise=0.03), 1),
        (Crowd(0, 10, noise=0.2, parked=0.5), 8),
        (Crowd(20, noise=0.1, parked=1.0), 1),
    ],
    ids=["people among cars", "cars", "noise alone"],
)
def test_the_unit_is_that_of_the_slowest_things_that_move(crowd, unit):
    assert fed(crowd, 6)._state.units.speed() == pytest.approx(unit, rel=0.4)


def test_detections_are_linked_at_an_airliners_speed():
    forecaster = Forecaster(horizon=60.0, step=60.0)
    for frame in walkers(10).frames(8):
        forecaster.observe(25 * frame.stamp, None, 5000 * frame.positions)
    assert max(int(name[1:]) for name in forecaster.track_ids) <= 12


def test_a_steady_turn_is_learned():
    """Each object circles at a rate of its own, by up to two radians within the horizon."""
    forecaster, rates = Forecaster(horizon=2.0, step=2.0), np.linspace(-1, 1, 20)
    for tick in range(120):
        places = 100 * np.arange(20) + np.exp(0.25j * tick * rates) * 5 / rates
        forecaster.observe(0.25 * tick, range(20), np.column_stack([places.real, places.imag]))
    assert max(each.area for (each,) in forecaster.predict_all().values()) < 0.5
