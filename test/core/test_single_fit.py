"""The short way through a single fit gives what the pipeline gives."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from checks import PATIENT, cloud
from small_clouds import small_cloud

from prs_node import fit, fit_many
from prs_node.cases import SHAPES
from prs_node.core import single_fit
from prs_node.core.single_fit import fit_single
from prs_node.settings import Settings


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"sides": 3, "guarantee": "marginal", "seed": 2**63 - 1},
        {"sides": 16, "margin": 0.3, "guarantee": "empirical"},
        {"grid": 50, "bandwidth": 0.5, "coverage": 0.99},
    ],
)
def test_it_gives_the_pipelines_bits(settings):
    rng, chosen = np.random.default_rng(0), Settings(**PATIENT, **settings)
    clouds = [cloud(name, count) for name in SHAPES for count in (1, 1000, 10_000)]
    clouds += [small_cloud(rng.integers(2, 12), rng) for _ in range(100)]
    found = [fit_single(each, None, chosen) for each in clouds]
    assert found == fit_many(clouds, **PATIENT, **settings)
    weights = [rng.random(len(each)) ** 4 for each in clouds]
    found = [fit_single(*pair, chosen) for pair in zip(clouds, weights, strict=True)]
    assert found == fit_many(clouds, weights, **PATIENT, **settings)


def test_any_layout_of_the_samples_is_read_and_none_is_changed():
    samples, expected = cloud(), fit_many([cloud()], **PATIENT)[0]
    wide = np.repeat(np.repeat(samples[::-1], 2, axis=0), 2, axis=1)
    packed = np.frombuffer(b"\0" + samples.tobytes(), offset=1).reshape(-1, 2)
    for each in (np.asfortranarray(samples), wide[::-2, ::2], packed, samples.astype(">f8")):
        assert fit(each, **PATIENT) == expected
        np.testing.assert_array_equal(each, samples)


@pytest.mark.parametrize(
    "settings", [{"max_polygons": 2}, {"solver": "anytime"}, {"solver": "box"}, {"time_budget": 0}]
)
def test_other_solvers_and_tight_budgets_are_left_to_the_pipeline(settings):
    assert fit_single(cloud(), None, Settings(**settings)) is None


def test_samples_that_are_not_finite_are_left_to_the_pipeline():
    samples = np.vstack([cloud(), [[np.nan, 0]]])
    assert fit_single(samples, None, Settings()) is None
    assert fit(samples).dropped_count == 1


@pytest.mark.parametrize(
    "weights", [[0, 0, 0], [1, -1, 1], [1, np.nan, 1], [1, 1e200, 1], [1, 1], []]
)
def test_odd_weights_are_left_to_the_pipeline(weights):
    assert fit_single(cloud(count=3), np.array(weights, float), Settings()) is None


def test_a_set_that_fails_the_final_check_is_not_returned(monkeypatch):
    plan_of = single_fit.plan_of

    def negative_margin(*arguments):
        return plan_of(*arguments[:-1], -0.1)

    assert fit_single(cloud(), None, Settings()) is not None
    monkeypatch.setattr(single_fit, "plan_of", negative_margin)
    assert fit_single(cloud(count=999), None, Settings()) is None


def test_threads_share_no_buffer():
    clouds = [cloud(seed=seed) for seed in range(200)]
    with ThreadPoolExecutor(4) as pool:
        found = list(pool.map(lambda each: fit(each, **PATIENT), clouds))
    assert found == fit_many(clouds, **PATIENT)
