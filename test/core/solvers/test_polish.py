"""The last steps on the samples, and which of several equal shapes wins."""

import itertools

import numpy as np
import pytest
from checks import PATIENT, cloud, turned

from prs_node import Estimator, fit_many
from prs_node.cases import SHAPES
from prs_node.core.solvers.blur import SHARPNESS, blurred_mass

MARGINAL = {**PATIENT, "guarantee": "marginal"}


def oval(seed, count=1000):
    return turned(cloud("normal", count, seed) * [3, 1], 0.5)


def overlap(first, second):
    first, second = first.to_shapely(), second.to_shapely()
    return first.intersection(second).area / first.union(second).area


def plain_blurred_mass(edges, points, sharpness):
    t = np.clip(((points @ edges.T - 1) * sharpness).max(axis=1), -1, 1)
    return np.mean(0.5 + 15 / 16 * (t - 2 * t**3 / 3 + t**5 / 5))


@pytest.mark.parametrize("seed", range(5))
def test_the_blurred_mass_equals_its_plain_twin(seed):
    rng = np.random.default_rng(seed)
    points, angles = rng.normal(0, 6, (512, 2)), (np.arange(5) + rng.random()) * 2 * np.pi / 5
    edges = np.column_stack([np.cos(angles), np.sin(angles)]) / rng.uniform(9, 13, (5, 1))
    table, blurs, gradient = np.zeros((8, 512), np.float32), np.zeros((5, 2)), np.empty((5, 2))
    table[:2], table[2], blurs[:, SHARPNESS] = points.T, 2.0**30 / 512, rng.uniform(2, 8, 5)

    def plain(at):
        return plain_blurred_mass(at, points, blurs[:, SHARPNESS])

    assert blurred_mass(edges, table.ravel(), blurs, gradient) == pytest.approx(plain(edges), 1e-4)
    for index in np.ndindex(edges.shape):
        step = np.zeros_like(edges)
        step[index] = 1e-8
        slope = (plain(edges + step) - plain(edges - step)) / 2e-8
        assert gradient[index] == pytest.approx(slope, abs=0.01 * np.abs(gradient).max())


@pytest.mark.parametrize("name", SHAPES)
def test_more_sides_give_no_larger_set(name):
    clouds = [cloud(name, seed=seed) for seed in range(300)]
    areas = np.log([[s.area for s in fit_many(clouds, sides=n, **MARGINAL)] for n in range(3, 9)])
    steps = np.diff(areas, axis=0)
    assert (steps.mean(axis=1) <= 3 * steps.std(axis=1) / np.sqrt(300) + 1e-3).all()


def test_two_clouds_of_one_oval_get_nearly_one_set():
    results = fit_many([oval(seed) for seed in range(200)], **MARGINAL)
    assert np.median(list(map(overlap, results[::2], results[1::2]))) >= 0.83


@pytest.mark.parametrize("name", ["fan", "normal", "skewed", "banana"])
def test_a_streams_half_planes_keep_their_order_and_direction(name):
    estimator, normals = Estimator(window=1000, **PATIENT), []
    estimator.add(cloud(name))
    for seed in range(1, 150):
        estimator.add(cloud(name, 100, seed))
        normals.append(estimator.estimate().polygons[0].A @ [1, 1j])
    pairs = [pair for pair in itertools.pairwise(normals) if len({*map(len, pair)}) == 1]
    turns = np.array([np.abs(np.angle(new / old)).max() for old, new in pairs])
    assert len(turns) > 130
    assert np.mean(turns < np.radians(20)) > 0.9
    for old, new in pairs:
        likeness = [(np.roll(new, k) / old).real.sum() for k in range(len(old))]
        assert np.argmax(likeness) == 0


def test_loyalty_to_the_last_shape_costs_no_coverage():
    found = []
    for run in range(200):
        estimator = Estimator(window=200, adapt=False, **MARGINAL)
        for tick in range(10):
            estimator.add(oval(100 * run + tick, 50))
            result = estimator.estimate()
        found.append(result.contains(oval(10**6 + run, 5000)).mean())
    assert np.mean(found) >= 0.9 - 3 * np.std(found) / np.sqrt(200)


@pytest.mark.parametrize(("share", "worst", "mean"), [(0.08, 330, 100), (0.1, 330, 110)])
def test_a_rare_change_of_lane_is_held_without_spikes(share, worst, mean):
    """Both lanes need about 65 m²."""
    rng = np.random.default_rng(0)
    lanes = rng.normal(size=(401, 1000, 2)) * [5, 0.1]
    lanes[..., 1] += 3.5 * (rng.random((401, 1000)) < share)
    results = fit_many(lanes[1:], **PATIENT)
    areas = [each.area for each in results]
    assert np.quantile(areas, 0.99) < worst
    assert np.mean(areas) < mean
    fresh = lanes[:20].reshape(-1, 2)
    assert np.mean([each.contains(fresh).mean() >= 0.895 for each in results]) >= 0.93
