"""No false certainty, from weights, copies or a cloud without extent."""

import numpy as np
import particles
import pytest
from checks import PATIENT, assert_valid, cloud, turned

from prs_node import Estimator, fit, fit_many

NORMAL = cloud("normal")


@pytest.mark.parametrize("kind", [particles.weighted, particles.survivors, particles.resampled])
@pytest.mark.parametrize("size", [2, 4, 10, 25, 60, 150, 500])
def test_particles_hold_what_is_stated_of_the_posterior(kind, size):
    rng, gaps = np.random.default_rng(size), []
    for _ in range(100):
        points, weights, truth = kind(size, rng)
        result = fit(points, weights, **PATIENT)
        gaps.append(result.contains(truth).mean() - result.coverage)
        assert (result.status == "ok") == (result.coverage == 0.9)
        assert size not in (2, 4, 25, 500) or (result.status == "ok") == (size == 500)
    assert np.mean(gaps) > -0.02


@pytest.mark.parametrize(
    "samples",
    [
        np.tile([3.3, -1], (500, 1)),
        NORMAL * 1e-7 + 5,
        NORMAL * [1, 0],
        turned(NORMAL * [100, 0], 0.4) + 5e5,
        np.vstack([NORMAL * 1e-9, [[5, 1], [-3, 8]]]),
    ],
    ids=["identical", "round-off", "no y", "on a line", "with outliers"],
)
@pytest.mark.parametrize("settings", [{}, {"guarantee": "empirical", "margin": 0.3}], ids=str)
def test_a_cloud_without_extent_claims_nothing(samples, settings):
    estimator = Estimator(**PATIENT, **settings)
    estimator.add(samples)
    for result in (fit(samples, **PATIENT, **settings), estimator.estimate()):
        assert_valid(result)
        assert (result.status, result.coverage) == ("few_samples", 0)


@pytest.mark.parametrize("guarantee", ["pac", "marginal", "empirical"])
def test_copies_of_few_samples_are_few_samples(guarantee):
    copies = np.tile(NORMAL[:10], (100, 1))
    estimator = Estimator(guarantee=guarantee, **PATIENT)
    estimator.add(copies)
    weighted = fit(copies, np.ones(1000), **PATIENT)
    for result in (fit(copies, guarantee=guarantee, **PATIENT), estimator.estimate(), weighted):
        assert result.status == "few_samples"
        assert 0 < result.coverage < 0.6
        assert result.contains(copies).all()


@pytest.mark.parametrize(
    "samples",
    [
        NORMAL.round(),
        (NORMAL * 0.03).round(2),
        NORMAL * (np.arange(1000) % 3 > 0)[:, None],
        NORMAL * [9, 1e-3],
    ],
    ids=["whole metres", "centimetres", "often standing", "thin"],
)
def test_rounded_and_thin_clouds_keep_their_claim(samples):
    result = fit(samples, **PATIENT)
    assert (result.status, result.coverage) == ("ok", 0.9)


def test_paths_may_all_start_at_one_point():
    results = fit_many([NORMAL * 0, NORMAL, NORMAL * 2], joint=True, **PATIENT)
    assert [each.status for each in results] == ["few_samples", "ok", "ok"]


@pytest.mark.parametrize("scale", [1e-300, 1e119, 1e308])
def test_only_the_ratios_of_weights_count(scale):
    weights = np.linspace(0.5, 1, 1000)
    expected = fit(NORMAL, weights, **PATIENT).area
    assert fit(NORMAL, weights * scale, **PATIENT).area == pytest.approx(expected, rel=1e-3)
