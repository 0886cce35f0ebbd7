"""The kernel beside rosbags, on random types and on damaged bytes."""

import struct

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from object_lists import LIST, decoded, decoder, made_up, posed, serialized

from benchmarks.foreign_types import LAYOUTS, known_store
from prs_node.errors import InputError
from prs_node.formats.messages.decode import decode, decoder_for
from prs_node.formats.messages.objects.presets import PRESETS
from prs_node.formats.messages.tracks import TRACK_ARRAY, encode_tracks
from prs_node.limits import MAX_TRACKS

INTEGERS = [f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)]
NUMBERS = [*INTEGERS, "float32", "float64"]
filler = st.tuples(
    st.sampled_from([*NUMBERS, "bool", "string", "Inner", "geometry_msgs/Polygon"]),
    st.sampled_from(["", "[]", "[3]"]),
)


def filling(kind, shape, rng):
    if shape:
        return [filling(kind, "", rng) for _ in range(3 if shape == "[3]" else rng.integers(3))]
    inner = {"a": 1, "b": [2.0] * rng.integers(2), "points": [{}] * rng.integers(3)}
    return "x" * rng.integers(6) if kind == "string" else inner if kind[0] in "Ig" else 1


@settings(max_examples=40)
@given(
    st.lists(filler, max_size=6),
    st.sampled_from(NUMBERS),
    st.sampled_from(INTEGERS),
    st.integers(0, 40),
    st.integers(0, 2**32),
)
def test_any_layout_in_every_format(fillers, coordinate, id_kind, count, seed):
    rng = np.random.default_rng(seed)
    lines = [f"{kind}{shape} other{n}" for n, (kind, shape) in enumerate(fillers)]
    lines = rng.permutation([*lines, f"{coordinate} x", f"{coordinate} y", f"{id_kind} id"])
    store = made_up(";".join(lines), Inner="uint8 a; float64[] b")
    points = rng.integers(0 if coordinate[0] == "u" else -100, 100, (count, 2)).tolist()
    ids = rng.choice(np.array([np.iinfo(id_kind).min, np.iinfo(id_kind).max], id_kind), count)
    members = [
        {f"other{n}": filling(*each, rng) for n, each in enumerate(fillers)}
        | {"x": x, "y": y, "id": own}
        for (x, y), own in zip(points, ids.tolist(), strict=True)
    ]
    message = decoded(LIST, members, store=store, fields="objects=things, x=x, y=y")
    assert (message.stamp, message.frame_id) == (7 * 10**9, "map")
    assert message.objects.positions[:, :2].tolist() == points
    assert message.objects.ids == list(map(str, ids.tolist()))


@pytest.fixture(scope="module")
def examples():
    """A decoder and a message for each known type in each format."""
    paths = [{"path": [posed(0, 0), posed(1, 1)], "time_step.sec": 1}]
    member = {"name": "ann", "results": [{}], "classification": None, "tags": ["a"]}
    member |= {"kinematics.predicted_paths": paths, "shape.footprint.points": [{}]}
    names = [name.replace("/", "/msg/") for name in LAYOUTS if name in PRESETS]
    return [
        (decoder(known_store(), name, ros1=ros1), data)
        for name in names
        for data, ros1 in serialized(known_store(), name, [member] * 2)
    ]


def test_every_truncation_is_refused(examples):
    for own, data in examples:
        for length in range(0, len(data), 1 if len(data) < 500 else 13):
            with pytest.raises(InputError, match="corrupt"):
                own.decode(data[:length])
        with pytest.raises(InputError, match="follow its last field"):
            own.decode(data + bytes(100))


words = st.binary(min_size=1, max_size=4) | st.sampled_from([b"\xff" * 8, b"\0" * 8, b"\x7f" * 8])


@settings(max_examples=800)
@given(st.integers(0, 999), st.lists(st.tuples(st.integers(0, 9999), words), max_size=4))
@pytest.mark.filterwarnings("error")
def test_damaged_bytes_give_a_refusal_or_sound_objects(examples, choice, changes):
    own, data = examples[choice % len(examples)]
    data = bytearray(data)
    for place, new in changes:
        data[place % len(data) : place % len(data) + len(new)] = new
    try:
        found = own.decode(data).objects
    except InputError:
        return
    assert len({len(each) for each in found[:7]}) == 1
    assert np.isfinite(found.positions[:, :2]).all()
    assert np.isfinite(found.footprints()).all()
    for index in range(len(found.ids) if found.paths else 0):
        assert all(np.isfinite(each).all() for each in found.paths.at(index, np.ones(1)) or ())


def test_lengths_that_lie_are_named():
    data = bytearray(encode_tracks(1, "map", ["a"], np.zeros((1, 2))))
    for place, field in ((20, "tracks"), (24, "tracks.track_id"), (-4, "tracks.covariance")):
        lie = data.copy()
        struct.pack_into("<I", lie, place, 2**32 - 1)
        with pytest.raises(InputError, match=f"{field} claims a length of 4,294,967,295"):
            decode(TRACK_ARRAY, lie)


def test_billions_of_members_of_no_size_take_no_time():
    text = "Thing[] things\nMSG: lab/Thing\nfloat32 x\nfloat32 y\nNone[] a\nNone[999999999] b\n"
    own = decoder_for(LIST, definition=text + "MSG: lab/None", ros1=True)
    data = struct.pack("<I", 1000) + struct.pack("<ffI", 1, 2, 2**32 - 1) * 1000
    assert len(own.decode(data).objects.ids) == 1000


def test_too_many_objects_are_refused():
    for count in (MAX_TRACKS, 3):
        data = encode_tracks(1, "map", [""] * count, np.ones((count, 2)))
        assert decode(TRACK_ARRAY, data).objects.positions[:, :2].sum() == 2 * count
    with pytest.raises(InputError, match=f"the limit is {MAX_TRACKS:,}"):
        decode(TRACK_ARRAY, encode_tracks(1, "", [""] * 4097, np.zeros((4097, 2))))


def test_a_bad_object_leaves_the_others():
    positions = np.array([[0, 0], [1, 1], [2, np.inf], [3, 3], [4, 4]])
    data = encode_tracks(1, "map", ["a" * 257, "b", "c", "d\0", "QQ"], positions)
    message = decode(TRACK_ARRAY, data.replace(b"QQ", b"\xff\xfe"))
    assert (message.objects.ids, message.objects.positions.tolist()) == (["b"], [[1, 1, 0]])
    reasons = sorted(error.reason for error in message.refused)
    assert reasons == ["bad name", "bad name", "bad position", "name too long"]
