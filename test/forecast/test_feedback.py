"""The feedback keeps the bound of docs/guarantee.md."""

import numpy as np
import pytest
from forecasting import fed, walkers

from prs_node import Forecaster
from prs_node.forecast.conformal import online_conformal as feedback


def _feed(state, judged, missed, waiting, coverage=0.9):
    feedback.feed(state, *(np.array([count]) for count in (judged, missed, waiting)), coverage)


def _misses_against_an_adversary():
    """Each newcomer steps just outside its set, unless that is over 1 m. Return the share missed.

    A refit can only follow the outcomes, so it stays one step behind.
    """
    forecaster, random, missed = Forecaster(horizon=0.4, step=0.4), np.random.default_rng(0), []
    for turn in range(300):
        ids, starts = range(10 * turn, 10 * turn + 10), random.uniform(0, 1e4, (10, 2))
        forecaster.observe(0.8 * turn, ids, starts)
        ends = starts + random.normal(0, 0.01, (10, 2))
        for row, (result,) in enumerate(map(forecaster.predict, ids)):
            corners = result.polygons[0].vertices
            edge = (corners + np.roll(corners, 1, axis=0))[random.integers(len(corners))] / 2
            beyond = edge + 0.001 * (edge - corners.mean(axis=0))
            if result.status == "ok":
                ends[row] = beyond if np.hypot(*(beyond - starts[row])) < 1 else ends[row]
                missed.append(not result.contains(ends[row]))
        forecaster.observe(0.8 * turn + 0.4, ids, ends)
    assert len(missed) > 2900
    return np.mean(missed)


def test_an_adversarial_stream_is_held_by_the_feedback_alone(monkeypatch):
    bound = 0.1 + np.log(100 / 0.7) / (0.01 * 2900)  # The first sets need a factor of 100 at most.
    assert _misses_against_an_adversary() <= bound
    monkeypatch.setattr(feedback, "factor_of", lambda state: np.ones(len(state)))
    assert _misses_against_an_adversary() > 2 * bound


@pytest.mark.parametrize("delays", [(1,), (200,), (400, 5)])
def test_the_bound_holds_whatever_the_delay(delays):
    """Each set misses unless its factor is over 3. With two delays, the crowd comes and goes."""
    state, total, waiting, misses, largest = np.zeros(1, feedback.FEEDBACK), 0, [], 0, 1.0
    for turn in range(12_000):
        largest = max(largest, feedback.factor_of(state)[0])
        waiting.append(int(feedback.factor_of(state)[0] < 3))
        while len(waiting) >= delays[turn // 3000 % len(delays)]:
            misses, total = misses + waiting[0], total + 1
            _feed(state, 1, waiting.pop(0), len(waiting) + 1)
    gain, epochs = 0.2 / max(*delays, 20), state["epochs"][0]
    assert 0.1 < misses / total <= 0.1 + (epochs + 1) * np.log(largest / 0.7) / (gain * total)
    assert (epochs > 0) == (len(delays) > 1)
    assert largest < 3 * np.exp(0.2) * 1.01


def test_hits_never_grow_the_factor_and_a_crowds_excess_is_paid_off():
    state, factors = np.zeros(1, feedback.FEEDBACK), []
    for _ in range(15):
        _feed(state, 500, 250, 1500, 0.99)
    for _ in range(1500):
        factors.append(feedback.factor_of(state)[0])
        _feed(state, 10, 0, 15, 0.99)
    assert np.diff(factors).max() < 1e-12
    assert factors[0] > 1.5
    assert factors[-1] < 1


def test_a_cap_that_binds_is_reported():
    forecaster = fed(walkers(10), 10)
    assert not forecaster.audit().capped
    state = forecaster._state.built_in.groups.feedback
    misses = np.full(len(state), 10**5)
    feedback.feed(state, misses, misses, misses // 10**4, 0.9)
    assert forecaster.audit().capped
