"""Bad input neither crashes a forecaster, nor spoils what it has learned."""

import numpy as np
import pytest
from checks import assert_valid
from forecasting import area, fed, walkers
from hypothesis import given, settings
from hypothesis import strategies as st

from prs_node import Forecaster, PrsError
from prs_node.limits import MAX_TRACKS
from prs_node.simulation.crowd import Crowd

NAN = float("nan")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((NAN, ["a"], [[0, 0]]), "bad stamp"),
        ((1.7e18, ["a"], [[0, 0]]), "number of seconds"),
        ((0, ["a"], [[0, 0, 0]]), r"shape \(N, 2\)"),
        ((0, ["a", "b"], [[0, 0]]), "1 positions, but 2 ids"),
        ((0, "a", [[0, 0]]), "must be a list"),
        ((0, [1.5], [[0, 0]]), "strings or integers"),
        ((0, ["a"], [["x", 0]]), "real numbers"),
        ((0, None, np.zeros((MAX_TRACKS + 1, 2))), "the limit is 4,096"),
    ],
)
def test_a_wrong_call_is_refused(arguments, cause):
    with pytest.raises(PrsError, match=cause):
        Forecaster().observe(*arguments)


def test_bad_rows_are_dropped_and_counted():
    forecaster = Forecaster()
    forecaster.observe(1.0, ["twice", "old"], [[9, 9], [5, 5]])
    ids = ["nan", "far", "twice", "twice", "x" * 300, 7, ""]
    places = [[NAN, 0], [1e30, 0], [0, 0], [9, 9], [1, 1], [2, 2], [3, 3]]
    assert forecaster.observe(1.1, ids, places) == ["", "", "", "twice", "", "7", "#1"]
    assert forecaster.observe(1.1, [7, 8], [[2, 2], [4, 4]]) == ["", "8"]
    assert forecaster.observe(1.05, [7, "old"], [[2, 2], [5, 5]]) == ["", "old"]
    once = dict.fromkeys(("name too long", "repeated id", "repeated stamp", "late stamp"), 1)
    assert forecaster.audit().dropped == {"bad position": 2, **once}


@pytest.mark.parametrize("odd", [0.0, 3.0, 13.0, 1e6])
def test_one_odd_stamp_changes_nothing(odd):
    crowd = walkers(10)
    forecaster = fed(crowd, 10)
    forecaster.observe(odd, ["0", "ghost"], [[50, 50], [0, 0]])
    assert fed(crowd, 4, forecaster).predict_all() == fed(walkers(10), 14).predict_all()
    assert sum(forecaster.audit().dropped.values()) == 2


@pytest.mark.parametrize("shift", [-1000.0, 1000.0])
def test_a_clock_that_starts_over_keeps_what_was_learned(shift):
    forecaster, others = fed(walkers(), 15), walkers(5, seed=1)
    others.time = shift
    fed(others, 3.2, forecaster)
    assert (forecaster.issue().stamps == others.time).all()
    assert [sets[1].status for sets in forecaster.predict_all().values()] == ["ok"] * 5


def test_a_slow_sensor_is_learned_from():
    forecaster = fed(Crowd(0, 20, rate=0.1), 100, horizon=10.0, step=10.0)
    assert forecaster.predict(0)[0].status == "ok"


@pytest.mark.parametrize("fault", ["jump", "swap", "gap", "freeze"])
def test_faulty_tracks_do_not_spoil_the_others(fault):
    crowd, forecaster = walkers(40), Forecaster(horizon=2.0, step=1.0)
    for tick, (stamp, ids, places, *_) in enumerate(crowd.frames(40)):
        if tick // 10 % 2 and fault == "gap":
            ids, places = ids[4:], places[4:]
        elif tick // 10 % 2:
            places[:4] = {"jump": 1e6, "swap": places[3::-1].copy(), "freeze": 0.0}[fault]
        forecaster.observe(stamp, ids, places)
    clean = fed(walkers(40), 40)
    for name in range(4):
        forecaster.forget(name)
        clean.forget(name)
    assert area(forecaster) < 1.3 * area(clean)
    assert not forecaster.audit().linking
    assert forecaster.audit().events


def test_thousands_of_short_tracks_take_bounded_room():
    forecaster, random = Forecaster(step=3.0), np.random.default_rng(0)
    for tick in range(20):
        ids = range(600 * tick, 600 * tick + 600)
        forecaster.observe(tick / 10, ids, random.normal(size=(600, 2)), [f"l{n}" for n in ids])
    audit = forecaster.audit()
    assert audit.tracks == MAX_TRACKS == forecaster._state.built_in.pending.count
    assert (
        audit.events["track pushed out"] == audit.built_in.horizons[0].lost == 12_000 - MAX_TRACKS
    )


@pytest.mark.parametrize("options", [{}, {"rate": 10, "noise": 0.05, "missed": 0.1, "cars": 8}])
def test_detections_are_linked(options):
    forecaster, last, same = Forecaster(step=3.0), {}, []
    for frame in walkers(**options).frames(12):
        names = forecaster.observe(frame.stamp, None, frame.positions)
        assert len(set(names)) == len(names)
        same += [last[a] == b for a, b in zip(frame.ids, names, strict=True) if a in last]
        last.update(zip(frame.ids, names, strict=True))
    assert np.mean(same) > 0.98
    assert forecaster.audit().linking == "the input has no ids"


def test_ids_that_are_places_in_the_list_are_found_out_and_trusted_again():
    crowd, forecaster = walkers(), Forecaster(horizon=2.0, step=1.0)
    random = np.random.default_rng(0)
    for frame in crowd.frames(30):
        forecaster.observe(frame.stamp, frame.ids, random.permutation(frame.positions))
    assert "do not follow objects" in forecaster.audit().linking
    assert area(forecaster) < 2 * area(fed(walkers(), 30))
    fed(crowd, 70, forecaster)
    assert not forecaster.audit().linking
    assert forecaster.track_ids == sorted(frame.ids)


def test_noisy_ids_in_a_dense_crowd_are_trusted():
    forecaster, random = Forecaster(step=3.0), np.random.default_rng(0)
    places = random.uniform(0, 12, (80, 2))
    for tick in range(30):
        forecaster.observe(tick / 10, range(80), places + random.normal(0, 0.7, (80, 2)))
        assert not forecaster.audit().linking


def test_a_data_frame_counts_by_the_names_of_its_columns():
    pandas = pytest.importorskip("pandas")
    table = pandas.DataFrame({"y": [2.0], "x": [1.0], "vy": [9.0], "vx": [0.0]})
    sizes = pandas.DataFrame({"width": [1.0], "length": [4.0]})
    named, plain = Forecaster(), Forecaster()
    for stamp in (0.1, 0.2):
        named.observe(stamp, [1], table, velocities=table[["vy", "vx"]], sizes=sizes, yaws=[0])
        plain.observe(stamp, [1], [[1, 2]], velocities=[[0, 9]], sizes=[[4, 1]], yaws=[0])
    assert named.predict(1) == plain.predict(1)
    with pytest.raises(PrsError, match="hold angles"):
        named.observe(0.3, [1], pandas.DataFrame({"lat": [58.4], "lon": [26.7]}))


def test_a_silence_with_nobody_in_view_is_no_restart():
    forecaster, later = fed(walkers(5), 4), walkers(5, seed=1)
    later.time = 12.0
    assert fed(later, 2, forecaster).audit().events == {}
    assert (forecaster.issue().stamps == later.time).all()


def test_a_real_detector(recordings):
    from rosbags.highlevel import AnyReader

    forecaster, areas = Forecaster(horizon=1.0, step=1.0), []
    with AnyReader([recordings / "objects" / "car_detections.bag"]) as reader:
        topics = [c for c in reader.connections if c.topic == "/detection/detected_objects"]
        for connection, _, data in reader.messages(topics):
            message = reader.deserialize(data, connection.msgtype)
            stamp, found = message.header.stamp, message.objects
            places = [(each.pose.position.x, each.pose.position.y) for each in found]
            ids, labels = [each.id for each in found], [each.label for each in found]
            forecaster.observe(stamp.sec + stamp.nanosec / 1e9, ids, places, labels)
            areas += [s.area for (s,) in forecaster.predict_all().values() if s.status == "ok"]
    assert "do not follow objects" in forecaster.audit().linking
    assert np.median(areas) < 10


_NUMBERS = st.sampled_from([0.0, 0.3, 1.0, -2.0, 1e-300, 9e8, -9e8, 1e300, NAN])
_ROWS = st.lists(st.tuples(st.sampled_from(["", "a", "b", "#1"]), _NUMBERS, _NUMBERS), max_size=4)
_STEPS = st.sampled_from([0.0, 2e-5, 0.1, 0.1, 0.5, 0.5, -0.2, 3.0, -50.0, 1e5])


@settings(max_examples=40)
@given(st.lists(st.tuples(_STEPS, _ROWS), max_size=25), st.sampled_from(["auto", "ids", "nearest"]))
@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_any_messages_give_sound_sets(messages, link):
    forecaster, stamp = Forecaster(horizon=1.0, link=link, max_polygons=2), 0.0
    for step, rows in messages:
        stamp, places = stamp + step, [row[1:] for row in rows]
        forecaster.observe(stamp, [row[0] for row in rows], places, velocities=places, sizes=places)
        for name, sets in forecaster.predict_all().items():
            for result in sets + forecaster.predict(name, [[[0, 0], [1, 1]], [[9e8, 0], [NAN, 0]]]):
                assert_valid(result)
