"""A fitted set's levels hold their shares of fresh samples."""

import numpy as np
import pytest
from checks import PATIENT, cloud
from small_clouds import small_cloud

from prs_node.cases import SHAPES
from prs_node.core import pipeline
from prs_node.core.calibration.gaussian import gaussian_cloud
from prs_node.core.fitting import fit_arrays
from prs_node.core.requests import FitRequest, WindowState
from prs_node.core.samples import clean
from prs_node.records.set_arrays import LEVELS
from prs_node.settings import Settings

MISSES = 1 - np.array(LEVELS)


def fitted(clouds, weights=None, **settings):
    return fit_arrays(clouds, weights, Settings(**PATIENT, **settings))


def missed(arrays, s, points):
    """The share of the points outside every part's ellipse, scaled by each level."""
    outside = np.ones((len(LEVELS), len(points)), bool)
    for part in arrays.parts[s][arrays.parts["sides"][s] > 0]:
        inverse = np.linalg.inv(part["spread"].astype(float)[[[0, 1], [1, 2]]])
        v = (points - part["centre"]) / arrays.sets["levels"][s, :, None, None] - part["skew"]
        outside &= (v @ inverse * v).sum(axis=-1) > 1
    return outside.mean(axis=1)


@pytest.mark.parametrize("name", SHAPES)
@pytest.mark.parametrize("settings", [{}, {"max_polygons": 3, "sides": 3, "margin": 0.4}])
def test_levels_hold_their_shares_of_fresh_samples(name, settings):
    arrays = fitted([cloud(name, 1000, seed) for seed in range(20)], **settings)
    found = np.mean([missed(arrays, s, cloud(name, 4000, 100 + s)) for s in range(20)], axis=0)
    error = 4 * np.sqrt(MISSES * (1 - MISSES) / (20 * 500))
    assert (found < MISSES + error).all()
    assert (found > MISSES - error)[:-2].all()  # The last two rest on the tail.
    np.testing.assert_allclose(arrays.parts["weight"].sum(axis=1), 1, rtol=1e-5)


def test_weighted_samples_count_by_weight():
    rng = np.random.default_rng(0)
    wide = rng.uniform(-5, 5, (20_000, 2))
    arrays = fitted([wide], [np.exp(-(wide**2).sum(axis=1) / 2)])
    np.testing.assert_allclose(missed(arrays, 0, rng.normal(size=(50_000, 2))), MISSES, atol=0.03)


def test_each_part_has_its_densest_spot_and_its_share():
    rng = np.random.default_rng(0)
    skewed = np.c_[rng.gamma(2, size=6000), rng.normal(size=6000)]  # Mode 1, mean 2.
    samples = np.vstack([skewed, rng.normal((30, 0), 1, (2000, 2))]) + np.array([7e5, 5e6])
    parts = np.sort(fitted([samples], max_polygons=2).parts[0], order="weight")
    np.testing.assert_allclose(parts["weight"], (0.25, 0.75), atol=0.03)
    np.testing.assert_allclose(parts["centre"] - (7e5, 5e6), [(30, 0), (1, 0)], atol=0.6)
    assert parts["skew"][1, 0] > 0.4


@pytest.mark.parametrize("sides", [3, 4, 8])
def test_a_gaussians_levels_are_exact(sides):
    mean, covariance = np.array([3.0, -2.0]), np.array([[4, 1.5], [1.5, 1]])
    request = FitRequest(gaussian_cloud(mean[:, None], covariance))
    arrays = pipeline.run([request], Settings(sides=sides, **PATIENT), np.inf).sets
    points = np.random.default_rng(0).multivariate_normal(mean, covariance, 400_000)
    error = 4 * np.sqrt(MISSES * (1 - MISSES) / len(points))
    assert (abs(missed(arrays, 0, points) - MISSES) < error).all()
    np.testing.assert_allclose(arrays.parts["centre"][0, 0], mean)


def test_the_ellipse_leaves_out_the_margin_and_grows_with_the_widening():
    def run(margin, widening):
        request = FitRequest(clean(cloud("normal").T), windowed=WindowState(widening))
        return pipeline.run([request], Settings(margin=margin, **PATIENT), np.inf).sets

    def area(arrays):
        xx, xy, yy = arrays.parts["spread"][0, 0]
        return np.pi * np.sqrt(xx * yy - xy * xy)

    plain, widened = run(0, 0), run(0, 0.5)
    assert area(plain) == pytest.approx(plain.sets["area"][0], rel=1e-5)
    assert area(run(0.5, 0)) == pytest.approx(area(plain), rel=0.05)
    assert area(widened) == pytest.approx(widened.sets["area"][0], rel=1e-5)
    np.testing.assert_allclose(widened.sets["levels"], plain.sets["levels"], rtol=1e-5)


@pytest.mark.parametrize("margin", [0, 0.3])
def test_awkward_clouds_get_usable_levels(margin):
    rng = np.random.default_rng(0)
    clouds = [small_cloud(rng.integers(2, 200), rng) for _ in range(200)]
    clouds += [np.zeros((1, 2)), np.full((50, 2), 5e6), np.c_[np.arange(99.0), np.arange(99.0)]]
    arrays = fitted(clouds, max_polygons=3, margin=margin)
    assert (np.diff(arrays.sets["levels"], prepend=0) > 0).all()
    assert np.isfinite(arrays.sets["levels"]).all()
    for s, result in enumerate(arrays.results()):
        for polygon, part in zip(result.polygons, arrays.parts[s], strict=False):
            spread = part["spread"].astype(float)[[[0, 1], [1, 2]]]
            assert np.linalg.eigvalsh(spread)[0] > 0
            assert part["skew"] @ np.linalg.solve(spread, part["skew"]) < 0.7
            assert polygon.contains(part["centre"])
