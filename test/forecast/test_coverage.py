"""What the sets hold, judged apart from the forecaster's own audit.

A track's outcomes overlap, so a few thousand of them give a share to about 0.01.
"""

import numpy as np
import pytest
from forecasting import fed, walkers

from benchmarks.scoring import recorded, score
from prs_node import Forecaster
from prs_node.simulation.crowd import Crowd


@pytest.mark.parametrize(("coverage", "sides"), [(0.9, 4), (0.7, 3), (0.97, 8)])
def test_the_share_asked_for_is_held_and_the_audit_agrees(coverage, sides):
    forecaster = Forecaster(horizon=2.0, step=2.0, coverage=coverage, sides=sides)
    scores = score(forecaster, walkers(60).frames(40))
    tolerance = 4 * np.sqrt(coverage * (1 - coverage) * 4 / scores.warm.sum())
    assert scores.held[scores.warm].mean() == pytest.approx(coverage, abs=tolerance)
    (audit,) = forecaster.audit().built_in.horizons
    assert audit.outcomes == len(scores.held)
    assert audit.held == pytest.approx(scores.held.mean(), abs=0.001)
    assert audit.mean_area == pytest.approx(scores.areas.mean(), rel=0.001)


def test_a_noisy_uneven_tracker_is_filtered():
    crowd = Crowd(40, rate=12, uneven=0.5, noise=0.1, missed=0.1, lifetime=30)
    scores = score(Forecaster(horizon=1.2, step=1.2), crowd.frames(25), every=5)
    assert 0.87 < scores.held[scores.warm].mean() < 0.93
    assert scores.areas[scores.warm].mean() < 0.6 * scores.disc()[0]


def test_cars_are_held_from_the_start_and_apart_from_people():
    scores = score(Forecaster(step=3.0), walkers(40, cars=20).frames(50))
    cars, held = scores.labels == "car", scores.held[:, 0]
    assert held[scores.early & cars].mean() > 0.85
    for kind in (cars, ~cars):
        assert 0.86 < held[scores.warm & kind].mean() < 0.94
    assert np.median(scores.areas[cars]) > 5 * np.median(scores.areas[~cars])


def test_a_common_label_is_calibrated_apart_at_the_same_speed():
    calm, wild, forecaster = walkers(25), walkers(25, seed=1), Forecaster(horizon=1.2, step=1.2)
    wild.agility = 3.0

    def frames():
        for a, b in zip(calm.frames(50), wild.frames(50), strict=True):
            ids, labels = a.ids + [f"w{name}" for name in b.ids], ["calm"] * 25 + ["wild"] * 25
            yield a._replace(ids=ids, labels=labels, positions=np.r_[a.positions, b.positions + 99])

    scores = score(forecaster, frames())
    for label in ("calm", "wild"):
        assert 0.87 < scores.held[scores.warm & (scores.labels == label)].mean() < 0.93
    assert (
        forecaster.predict("0")[0].observed_coverage
        != forecaster.predict("w0")[0].observed_coverage
    )


def test_joint_holds_whole_paths():
    forecaster = Forecaster(horizon=2.4, step=0.4, joint=True)
    scores = score(forecaster, walkers(40).frames(40))
    assert 0.87 < scores.held[scores.warm].all(axis=1).mean() < 0.93
    audit = forecaster.audit().built_in
    assert audit.paths_held == pytest.approx(scores.held.all(axis=1).mean(), abs=0.002)


def test_many_tracks_do_not_make_the_area_swing():
    scores = score(Forecaster(step=3.0), walkers(300).frames(24), every=2)
    warm = scores.stamps > 8
    assert scores.areas[warm].mean() < 1.1 * scores.best_fixed(warm)


@pytest.mark.parametrize(("parked", "change"), [(0, {"agility": 2.0}), (1, {"parked": 0})])
def test_it_recovers_from_a_change_of_regime(parked, change):
    crowd = walkers(80, parked=parked)
    forecaster = fed(crowd, 25, step=2.0)
    vars(crowd).update(change)
    scores = score(forecaster, crowd.frames(24))
    assert scores.held[np.searchsorted(scores.stamps, 29) + 1000 :].mean() > 0.88


def test_first_sets_are_generous_and_claim_little():
    forecaster = Forecaster()
    forecaster.observe(0.0, ["car"], [[0, 0]])
    for k, result in enumerate(forecaster.predict("car"), 1):
        assert (result.status, result.coverage, result.guarantee) == ("few_samples", 0, "observed")
        assert result.contains([14 * 0.5 * k, 0])
    few = fed(walkers(1), 12).predict("0")[0]
    assert few.status == "few_samples"
    assert 0 < few.coverage <= few.sample_count / (few.sample_count + 1)


def test_a_real_crowd(recordings):
    frames = recorded(recordings / "pedestrians" / "students003.txt")[:200]
    scores = score(Forecaster(horizon=3.2, step=3.2), frames)
    assert 0.88 <= scores.held.mean() <= 0.93
    assert scores.worst_quarter() >= 0.8
    assert scores.areas[scores.warm].mean() < scores.disc()[0]
