"""A fault in a message or a call is refused with its cause, and never reads as no risk."""

import copy

import numpy as np
import pytest
from forecasting import fed, walkers
from hypothesis import given
from hypothesis import strategies as st
from packing import EPOCH, nested, packed, tick_of_forecaster, tick_of_samples
from robots import in_map, moments

from prs_node import Obstacles, PrsError
from prs_node.msg import PackedSets, TrackArray
from prs_node.planning.packed import Packed
from prs_node.records import Tick

PATH, TIMES = np.zeros((2, 2)), [16.5, 17.0]
NAN = float("nan")


@pytest.fixture(scope="module")
def tick():
    return tick_of_forecaster(fed(walkers(12), 16))


def _shard(tick, shard, **changes):
    own = [s for s, name in enumerate(tick.track_ids) if int(name) % 2 == shard]
    names = [tick.track_ids[s] for s in own]
    return tick._replace(sets=tick.sets.take(own), track_ids=names, shard=shard, shards=2)._replace(
        **changes
    )


@pytest.mark.parametrize("route", [packed, nested])
def test_shards_in_any_order_are_the_whole_scene(tick, route):
    whole = Obstacles.from_msg(route(tick))
    merged = Obstacles.from_msg(route(_shard(tick, 1)), route(_shard(tick, 0)))
    assert (merged.track_ids, merged.frame_id, merged.stamp) == (whole.track_ids, "odom", 16)
    for chance in (None, 0.01):
        np.testing.assert_equal(
            *(each.constraints(PATH, TIMES, risk=chance) for each in (whole, merged))
        )
    idle = route(Tick(tick.time, "", shard=1, shards=2))
    assert len(Obstacles.from_msg(idle, route(_shard(tick, 0))).track_ids) == 6


@pytest.mark.parametrize(
    ("shards", "cause"),
    [
        ([], "needs a message"),
        ([(0, {})], "shard 1 of 2 is missing"),
        ([(0, {}), (0, {})], "one message for each of 2 shards"),
        ([(0, {}), (1, {"shards": 3})], "disagree on the number of shards"),
        ([(0, {}), (1, {"frame_id": "map"})], "different frames: 'map', 'odom'"),
    ],
)
def test_shards_that_are_no_scene_are_refused(tick, shards, cause):
    with pytest.raises(PrsError, match=cause):
        Obstacles.from_msg(*(packed(_shard(tick, shard, **changes)) for shard, changes in shards))


def test_another_type_is_refused():
    with pytest.raises(PrsError, match="not TrackArray"):
        Obstacles.from_msg(TrackArray())


@pytest.mark.parametrize("name", Packed._fields)
def test_a_length_that_lies_is_refused(tick, name):
    message = packed(tick)
    getattr(message, name).append(1)
    with pytest.raises(PrsError, match=f"malformed: {name}"):
        Obstacles.from_msg(message)


@given(
    st.sampled_from(Packed._fields), st.integers(0, 10**6), st.sampled_from([0, -1, 200, NAN, 1e38])
)
def test_any_wrong_number_is_refused_or_gives_finite_answers(tick, name, at, value):
    message = packed(tick)
    if values := getattr(message, name):
        values[at % len(values)] = (
            value if values.typecode in "fd" else int(np.nan_to_num(value) % 201)
        )
    try:
        obstacles = Obstacles.from_msg(message)
    except PrsError:
        return
    answers = obstacles.risk(PATH, TIMES, 50.0), obstacles.clearance(PATH, TIMES)
    rows = *obstacles.constraints(PATH, TIMES), *obstacles.constraints(PATH, TIMES, risk=0.1)
    assert all(np.isfinite(each).all() for each in (*answers, *rows))
    assert answers[0].min() > 0.99


@given(
    st.integers(0, 2**32),
    st.integers(1, 60),
    st.floats(-12, 3),
    st.floats(-12, 3),
    st.sampled_from([0, 7e6]),
)
def test_the_nodes_own_message_is_never_refused(seed, count, wide, tall, offset):
    random = np.random.default_rng(seed)
    turn = np.linalg.qr(random.normal(size=(2, 2)))[0]
    points = random.standard_t(2, (count, 2)) * 10.0 ** np.array([wide, tall]) @ turn + offset
    tick = tick_of_samples({("a", 0): points}, max_polygons=1 + seed % 2, sides=3 + seed % 5)
    for route in (packed, nested):
        assert Obstacles.from_msg(route(tick)).risk(points[:1], [EPOCH], 1e7) > 0.99


def test_a_message_may_change_after_it_was_read(tick):
    message = packed(tick)
    obstacles, twin = Obstacles.from_msg(message), Obstacles.from_msg(copy.deepcopy(message))
    np.frombuffer(message.centres)[:] = 99
    assert (obstacles.clearance(PATH, TIMES) == twin.clearance(PATH, TIMES)).all()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((np.zeros((3, 2)), TIMES), r"must have shape \(\.\.\., 2, 2\) for 2 times"),
        ((np.zeros((2, 3)), TIMES), "must have shape"),
        ((PATH, 1.0), r"times must have shape \(T,\)"),
        (([[0, NAN], [0, 0]], TIMES), "must be finite"),
        ((np.ma.masked_all((2, 2)), TIMES), "must be finite"),
        ((PATH, [1, NAN]), "times must be finite"),
        ((PATH, [1.7e18, 1.7e18]), "times must be finite and below"),
        ((PATH * 1j, TIMES), "real numbers"),
        (([[0, 0], [0]], TIMES), "real numbers"),
        ((PATH, TIMES, -0.1), "radius"),
        ((PATH, TIMES, NAN), "radius"),
    ],
)
@pytest.mark.parametrize("call", ["risk", "clearance", "constraints"])
def test_a_wrong_call_is_refused(tick, call, arguments, cause):
    with pytest.raises(PrsError, match=cause):
        getattr(Obstacles.from_msg(packed(tick)), call)(*arguments)


@pytest.mark.parametrize("chance", [0, 1, NAN, [0.1] * 3])
def test_a_wrong_chance_is_refused(tick, chance):
    with pytest.raises(PrsError, match="risk must be a number above 0 and below 1"):
        Obstacles.from_msg(packed(tick)).constraints(PATH, TIMES, risk=chance)


def test_a_live_node_gives_both_forms_of_the_same_sets(probe):
    heard = probe.listen(PackedSets, "reachable_sets/packed")
    probe.start(horizon=0.8, step=0.4, forget_after=0.0)
    publisher, (stamp, ids, positions) = probe.publisher(TrackArray), moments(1)[0]
    publisher.publish(in_map(stamp, ids, positions))
    probe.until(lambda: heard and heard[-1].track_ids and probe.ticks[-1].sets)
    ours, theirs = Obstacles.from_msg(heard[-1]), Obstacles.from_msg(probe.ticks[-1])
    assert ours.track_ids == sorted(ids)
    times = stamp / 1e9 + np.array([0.4, 0.7])
    np.testing.assert_allclose(ours.clearance(PATH, times), theirs.clearance(PATH, times))
