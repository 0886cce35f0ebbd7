"""A stream of samples with a z."""

from dataclasses import replace

import numpy as np
import pytest
from checks import PATIENT

from prs_node import Estimator, PrsError
from prs_node.records.clouds import Cloud
from prs_node.settings import Settings
from prs_node.stream.stream import Stream


def followed(batches, **settings):
    """Return the share of each batch inside the set before it, and the last set."""
    estimator, held = Estimator(**PATIENT, dimensions=3, guarantee="marginal", **settings), []
    for stamp, batch in enumerate(batches):
        if result := estimator.estimate():
            held.append(result.contains(batch).mean())
        estimator.add(batch, stamp=float(stamp))
    return np.array(held), estimator.estimate()


def test_a_steady_stream_is_held_and_a_flat_cloud_stays_flat():
    batches = np.random.default_rng(0).normal(size=(400, 10, 3)) * [1000, 1000, 1]
    held, last = followed(batches, window=500)
    assert 0.89 < held[50:].mean() < 0.94
    assert last.z_range[1] - last.z_range[0] < 8
    assert last.observed_coverage == pytest.approx(held[-100:].mean(), abs=0.03)


def test_widening_follows_a_climb():
    batches = np.random.default_rng(0).normal(size=(400, 10, 3))
    batches[..., 2] = 0.1 * batches[..., 2] + 0.05 * np.arange(400)[:, None]
    held, last = followed(batches, window=300, adapt=False)
    assert max(held[100:].mean(), last.observed_coverage) < 0.8
    assert followed(batches, window=300)[0][100:].mean() > 0.88


def test_z_stays_with_its_sample_through_the_window():
    settings, rng = (
        Settings(dimensions=3, window=200, window_duration=5.0),
        np.random.default_rng(0),
    )
    stream = Stream(settings)
    for step in range(40):
        points = rng.normal(size=(3, 30))
        points[2] = 7 * points[0]
        stream.add(Cloud(points, rng.random(30) if step == 10 else None), float(step))
        if step == 30:
            stream.configure(replace(settings, window=100))
        for xs, _, zs in (stream.request().cloud.points, stream.cloud.points):
            assert (zs == 7 * xs).all()
    stream.configure(replace(settings, dimensions=2))
    assert not len(stream)


def test_bad_input():
    estimator = Estimator(dimensions=3)
    with pytest.raises(PrsError, match="dimensions"):
        estimator.add(np.zeros((5, 2)))
    estimator.add([[0, 0, np.nan]])
    estimator.add([[0, 0, 1], [1, 0, np.inf]])
    assert (estimator.estimate().sample_count, estimator.estimate().dropped_count) == (1, 2)
