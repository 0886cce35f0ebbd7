import numpy as np
import pytest
from checks import cloud
from hypothesis import given
from hypothesis import strategies as st

from prs_node.core.kde.grid import bin_samples
from prs_node.core.samples import as_rows, clean
from prs_node.settings import Settings
from prs_node.stream.stream import Stream
from prs_node.stream.window import SIDE, Window

steps = st.lists(st.tuples(st.integers(1, 40), st.integers(0, 9)), min_size=1, max_size=40)


@given(steps, st.integers(1, 60), st.sampled_from([0, 3]))
def test_the_window_equals_a_list_and_sides_never_change(steps, capacity, duration):
    window, expected, sides, serial = Window(capacity, capacity // 2, 0), [], {}, 0
    for number, (count, jitter) in enumerate(steps):
        stamp, names = float(number - jitter), np.arange(serial, serial + count, dtype=float)
        serial += count
        window.add(np.array([names, -names]), np.ones(count), stamp)
        expected = (expected + [(name, stamp) for name in names])[-capacity:]
        if duration:
            window.expire(duration)
            newest = max(stamp for _, stamp in expected)
            expected = [each for each in expected if each[1] >= newest - duration]
        assert window.samples[0].tolist() == [name for name, _ in expected]
        for name, side in window.samples[[0, SIDE]].T:
            assert sides.setdefault(name, side) == side
        assert window.calibration_count == window.samples[SIDE].sum()
        assert window.by_side()[0].tolist() == sorted(window.samples[0], key=sides.get)
        if len(window) == capacity:
            assert window.calibration_count == capacity // 2


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("duration", [0.0, 60.0])
def test_the_running_grid_equals_one_rebuilt_from_the_window(weighted, duration):
    stream, rng, frames = (
        Stream(Settings(window_duration=duration)),
        np.random.default_rng(0),
        set(),
    )
    for step in range(400):
        weights = rng.random(10) ** 4 if weighted else None
        stream.add(clean(*as_rows(cloud(count=10, seed=step), weights)), float(step))
        if binned := stream.request().windowed.binned:
            xs, ys, weights = stream.window.samples[:3, stream.window.samples[SIDE] == 0].copy()
            rebuilt = np.zeros_like(binned.grid)
            outside = bin_samples(xs, ys, weights, weights.sum(), binned.frame, rebuilt)[0]
            np.testing.assert_allclose(binned.grid / binned.total, rebuilt, atol=1e-12)
            assert binned.outside / binned.total == pytest.approx(outside, abs=1e-12)
            frames.add(binned.frame.tobytes())
    assert len(frames) < 50
