"""A second detector that is much slower than the first, or far behind it."""

import numpy as np
import pytest

from prs_node import Forecaster

START, SECONDS, COUNT = 700.0, 16, 3


def ring(stamp, centre, speed=1.1):
    angles = speed * stamp / 20 + np.arange(COUNT) * 2 * np.pi / COUNT
    return np.column_stack([centre + 20 * np.cos(angles), 20 * np.sin(angles)])


def far_tracks(period, delay, *, named=False, overlap=False, speed=1.1):
    """Return the ids of the second detector's own objects, at each message of the first."""
    forecaster, rng, found = Forecaster(horizon=1, step=1), np.random.default_rng(0), []
    messages = [(stamp, stamp, False) for stamp in START + np.arange(0, SECONDS, 0.125)]
    messages += [(t + delay, t, True) for t in START + np.arange(0.02, SECONDS - delay, period)]
    for arrival, stamp, second in sorted(messages):
        places = ring(stamp, 90, speed) if second else ring(stamp, 0)
        if second and overlap:
            places = np.vstack([places, ring(stamp, 0)])
        ids = [f"{second}{i}" for i in range(COUNT)] if named else None
        forecaster.observe(stamp, ids, places + rng.normal(0, 0.02, places.shape))
        if not second and arrival > START + SECONDS / 2:
            trails = forecaster.trails()
            far = {name for name, trail in trails.items() if trail[-1, 0] > 45}
            assert len(trails) - len(far) == COUNT
            found.append(frozenset(far))
    return found


@pytest.mark.parametrize(
    ("period", "delay", "options"),
    [
        (0.7, 0, {}),
        (1.5, 0.4, {}),
        (1, 0, {"overlap": True}),
        (1, 0, {"speed": 7}),
        (0.2, 1.8, {}),
        (0.2, 1.8, {"overlap": True}),
        (0.05, 2.5, {"named": True}),
        (0.8, 2, {}),
    ],
)
def test_each_object_keeps_one_track(period, delay, options):
    (names,) = set(far_tracks(period, delay, **options))
    assert len(names) == COUNT


@pytest.mark.parametrize(("rate", "reach"), [(0.3, 25), (8, 12)])
def test_clutter_still_ends_quickly(rate, reach):
    forecaster, rng, counts = Forecaster(horizon=1, step=1), np.random.default_rng(0), []
    for stamp in START + np.arange(0, 30, 0.1):
        clutter = rng.uniform(-reach, reach, (rng.poisson(rate), 2))
        forecaster.observe(stamp, None, np.vstack([ring(stamp, 0), clutter]))
        counts.append(len(forecaster.track_ids) - COUNT)
    assert np.mean(counts) < rate * 5  # Each lasts for four messages.


def test_detections_that_are_rarer_than_forget_after_are_followed():
    forecaster = Forecaster(horizon=14, step=14)
    names = [forecaster.observe(t, None, 20 * ring(t / 20, 0)) for t in START + 14 * np.arange(20)]
    assert names[4] == names[-1]
    assert forecaster.audit().built_in.horizons[0].outcomes > 10 * COUNT
