"""One rule for time: `Estimator` and the engine do the same with odd stamps."""

import numpy as np
import pytest
from checks import PATIENT, cloud
from hypothesis import given
from hypothesis import strategies as st

from prs_node import Estimator
from prs_node.engine.engine import Engine, open_channel
from prs_node.formats.messages.decode import INPUT_TYPES
from prs_node.formats.messages.encode import encode_samples
from prs_node.records import SECOND, DecodedSamples
from prs_node.settings import NodeSettings
from prs_node.stream.timeline import Timeline, Verdict

STAMPS = 5000 + np.arange(120) / 10


def samples(step):
    """The object is elsewhere from step 60 on."""
    return cloud("normal", 5, step) + 100 * (step >= 60)


def by_estimator(stamps, **settings):
    estimator = Estimator(**PATIENT, **settings)
    for step, stamp in enumerate(stamps):
        estimator.add(samples(step), stamp=stamp)
    return estimator.estimate()


def run_engine(stamps, replace=False, **settings):
    """Its own clock is far from the stamps', as when a simulation is recorded."""
    engine, ticks = Engine(NodeSettings(**PATIENT, **settings)), []
    channel = open_channel("samples", engine.settings, INPUT_TYPES[0])
    for step, stamp in enumerate(stamps):
        now, batch = (10**10 + step) * SECOND // 10, DecodedSamples("", 0, replace, samples(step).T)
        engine.take(channel, encode_samples(round(stamp * SECOND), "map", [batch]), now)
        ticks.append(engine.tick(now).results()[0])
    return engine, ticks


def by_engine(stamps, **settings):
    return run_engine(stamps, **settings)[1][-1]


def with_odd(value, at=70):
    return np.where(np.arange(120) == at, value, STAMPS)


@pytest.mark.parametrize("follow", [by_estimator, by_engine])
class TestBoth:
    @pytest.mark.parametrize("duration", [0.0, 20.0])
    @pytest.mark.parametrize("odd", [0.0, 8600.0, 2e9])
    def test_one_odd_stamp_costs_no_sample(self, follow, odd, duration, caplog):
        result = follow(with_odd(odd), window_duration=duration)
        assert (result.sample_count, result.dropped_count) == (600, 0)
        assert follow is by_engine or "stamp" in caplog.text

    @pytest.mark.parametrize("duration", [0.0, 10.0])
    @pytest.mark.parametrize("jump", [-1000, 1000])
    def test_a_clock_that_jumps_is_followed(self, follow, jump, duration):
        result = follow(STAMPS + jump * (np.arange(120) >= 60), window_duration=duration)
        assert result.sample_count == (600 if jump > 0 and not duration else 300)
        assert result.dropped_count == 0
        assert result.contains([100, 100])

    def test_a_first_stamp_far_ahead_is_left_behind(self, follow):
        assert follow(with_odd(2e9, at=0), window_duration=20.0).sample_count == 595

    def test_samples_too_old_for_the_window_are_counted(self, follow):
        result = follow(with_odd(3.0), window_duration=20.0)
        assert (result.sample_count, result.dropped_count) == (595, 5)


def test_an_estimator_believes_a_gap_at_once():
    assert by_estimator(with_odd(8600.0, at=119), window_duration=20.0).sample_count == 5


@pytest.mark.parametrize("odd", [0.0, 8600.0])
def test_the_nodes_window_never_falls(odd):
    engine, ticks = run_engine(with_odd(odd), window_duration=20.0)
    assert [each.sample_count for each in ticks] == list(range(5, 605, 5))
    assert (engine.tally.notes, engine.tally.drops) == ({"odd stamp": 1}, {})


@pytest.mark.parametrize("stale_after", [1.0, 86_400.0])
@pytest.mark.parametrize(
    ("stamps", "most"),
    [(with_odd(0.0), 0), (with_odd(2e9), 0), (STAMPS - 999 * (STAMPS > 5006), 11)],
    ids=["zero", "ahead", "back"],
)
def test_odd_stamps_never_freeze_a_replaced_set(stamps, most, stale_after):
    engine, ticks = run_engine(stamps, replace=True, stale_after=stale_after)
    assert engine.tally.messages_dropped == engine.tally.drops["out of order"] <= most
    assert ticks[-1].stamp == round(stamps[-1] * SECOND) / SECOND


@given(st.lists(st.floats(0, 2e9), max_size=30), st.floats(1, 2e9))
def test_steady_stamps_are_followed_whatever_came_before(earlier, start):
    timeline = Timeline()
    verdicts = [timeline.place(stamp) for stamp in (*earlier, *(start + np.arange(25) / 10))]
    assert (verdicts[-1], timeline.newest) == (Verdict.IN_TURN, start + 2.4)


def test_a_clock_that_goes_back_resets_and_says_so():
    engine, _ = run_engine(STAMPS[:3])
    assert engine.tick(3 * SECOND).results() == []
    assert (engine.scene.frame_id, engine.tally.notes) == ("", {"clock went back": 1})
