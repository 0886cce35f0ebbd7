from contextlib import suppress

import numpy as np
import pytest
from checks import PATIENT, cloud
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from messages import (
    batch,
    batches,
    fix,
    gaussian,
    one_of_each,
    particle_cloud,
    point_cloud,
    pose_array,
)
from nav_msgs.msg import Odometry
from rclpy.serialization import serialize_message
from rosbags.serde import SerdeError
from wire_formats import every_format

from prs_node.errors import InputError
from prs_node.formats.bags.definitions import typestore
from prs_node.formats.messages.decode import INPUT_TYPES, decode
from prs_node.formats.messages.samples.fixes import NAV_SAT_FIX
from prs_node.limits import MAX_BATCH_SAMPLES, MAX_MESSAGE_BYTES, MAX_SETS
from prs_node.scene.scene import Scene
from prs_node.settings import NodeSettings

BATCHES, POSES, POINTS, PARTICLES = INPUT_TYPES[:4]
names = st.text(st.characters(codec="utf-8", exclude_characters="\0/"), max_size=12)
samples = st.integers(1, 9).flatmap(lambda count: arrays(float, (count, 2), elements=st.floats()))
EXAMPLES = {name: serialize_message(each) for name, each in one_of_each(cloud(count=6)).items()}
EXAMPLES[PARTICLES] = particle_cloud(cloud(count=6), np.ones(6))
EXAMPLES[NAV_SAT_FIX] = serialize_message(fix(47.0, 8.0, covariance=np.eye(3)))


def read_by_rosbags(name, data):
    try:
        return typestore().deserialize_cdr(data, name)
    except SerdeError:  # rclpy leaves room after an empty array, which rosbags does not take.
        return typestore().deserialize_cdr(data[:-4], name)


def in_every_format(name, data):
    """Decode rclpy's bytes, and the same message in every other wire format."""
    others = every_format(typestore(), name, read_by_rosbags(name, data))
    return [decode(name, data), *(decode(name, each, ros1=ros1) for each, ros1 in others)]


@given(samples, names, st.integers(0, 2**31 - 1))
def test_standard_types_in_every_format(points, frame, seconds):
    where = {"seconds": seconds, "frame": "/" + frame}
    found = {name: serialize_message(each) for name, each in one_of_each(points, **where).items()}
    found[PARTICLES] = particle_cloud(points, np.arange(len(points), dtype=float), **where)
    assert {*found, NAV_SAT_FIX} == set(INPUT_TYPES)
    for name, data in found.items():
        for message in in_every_format(name, data):
            assert (message.stamp, message.frame_id) == (seconds * 10**9, frame)
            (own,) = message.batches
            np.testing.assert_array_equal(
                own.points.T, points if name in INPUT_TYPES[:4] else points[:1]
            )
            assert own.replace == (name not in INPUT_TYPES[4:6])
            if name == PARTICLES:
                assert own.weights.tolist() == list(range(len(points)))
            if name in INPUT_TYPES[6:]:
                assert own.covariance.tolist() == [[0.5, 0.1], [0.1, 0.2]]


@given(
    st.lists(
        st.tuples(names, st.integers(0, 99), st.booleans(), st.integers(0, 5), st.booleans()),
        max_size=8,
    )
)
def test_sample_batches_in_every_format(specs):
    own = [
        batch(cloud(count=count), track, horizon / 4, replace, [2.0] * count * weighted)
        for track, horizon, replace, count, weighted in specs
    ]
    data = serialize_message(batches(*own))
    decoded = decode(BATCHES, data).batches
    for found, sent, (track, horizon, replace, *_) in zip(decoded, own, specs, strict=True):
        assert found[:3] == (track, horizon * 250_000_000, replace)
        assert found.points.tolist() == [list(sent.x), list(sent.y)]
        assert (found.weights is None) == (len(sent.weights) == 0)


@given(
    st.sampled_from("<>"),
    st.sampled_from(["i1", "u1", "i2", "u2", "i4", "u4", "f4", "f8"]),
    st.integers(1, 3),
    st.integers(0, 5),
)
def test_point_clouds_in_any_layout(order, kind, rows, padding):
    points, weights = np.arange(24.0).reshape(12, 2), np.arange(12.0) + 1
    message = point_cloud(points, weights, kind=order + kind, rows=rows, padding=padding)
    (found,) = decode(POINTS, serialize_message(message)).batches
    assert found.points.T.tolist() == points.tolist()
    assert found.weights.tolist() == weights.tolist()


def test_a_dense_cloud_loses_its_nan_all_the_same():
    points, scene = cloud(count=50), Scene(NodeSettings.of(PATIENT))
    points[:3] = [[np.nan, 0], [0, np.inf], [np.nan, np.nan]]
    assert scene.receive(decode(POINTS, serialize_message(point_cloud(points))), 1).errors == []
    result = scene.tick(1).results()[0]
    assert (result.sample_count, result.dropped_count) == (47, 3)


@pytest.mark.parametrize("name", INPUT_TYPES)
def test_every_truncation_is_refused(name):
    store = typestore()
    data = bytes(store.serialize_cdr(read_by_rosbags(name, EXAMPLES[name]), name))
    for length in range(len(data)):
        with pytest.raises(InputError, match="corrupt"):
            decode(name, data[:length])


@settings(max_examples=600)
@given(
    st.sampled_from(INPUT_TYPES),
    st.lists(st.tuples(st.integers(0, 999), st.integers(0, 255)), max_size=4),
    st.booleans(),
)
def test_corrupted_bytes_give_a_refusal_or_a_finite_set(name, changes, accumulate):
    data = bytearray(EXAMPLES[name])
    for position, value in changes:
        data[position % len(data)] = value
    scene = Scene(NodeSettings.of({**PATIENT, "update": "accumulate" if accumulate else "auto"}))
    with suppress(InputError):
        scene.receive(decode(name, bytes(data)), 1)
    assert all(0 < each.area < np.inf for each in scene.tick(1).results())


def changed(message, **fields):
    for name, value in fields.items():
        setattr(message, name, value)
    return message


@pytest.mark.parametrize(
    ("name", "message", "cause"),
    [
        (INPUT_TYPES[7], gaussian(Odometry, (0, 0), np.zeros((2, 2))), "no covariance"),
        (INPUT_TYPES[7], gaussian(Odometry, (0, 0), [[1, 2], [2, 1]]), "positive semi-definite"),
        (INPUT_TYPES[7], gaussian(Odometry, (0, 0), [[np.nan, 0], [0, 1]]), "not finite"),
        (POINTS, changed(point_cloud(cloud(count=4)), width=5), "cannot hold"),
        (POINTS, changed(point_cloud(cloud(count=4)), fields=[]), "needs x and y"),
        (POINTS, changed(point_cloud(cloud(count=4)), point_step=9), "outside point_step"),
        (POINTS, changed(point_cloud(cloud(count=4)), height=2**31), "batch too large"),
        (POSES, pose_array([], frame="f" * 300), "name too long"),
        (BATCHES, batches(*[batch([])] * (MAX_SETS + 1)), "too many batches"),
        (INPUT_TYPES[4], pose_array(cloud(count=4)), "follow its last field"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_unusable_messages_are_refused_with_the_cause(name, message, cause):
    with pytest.raises(InputError, match=cause):
        decode(name, serialize_message(message))


def test_an_oversized_message_is_refused_unread():
    with pytest.raises(InputError, match="message too large"):
        decode(POSES, bytes(MAX_MESSAGE_BYTES + 1))


def test_a_bad_batch_leaves_the_others():
    good, uneven = batch(cloud(count=5)), batch(cloud(count=5))
    uneven.y.pop()
    bad = [uneven, batch([0, 0], "t" * 257), batch(np.zeros((MAX_BATCH_SAMPLES + 1, 2)))]
    message = decode(BATCHES, serialize_message(batches(*bad, good)))
    assert [error.reason for error in message.refused] == [
        "unequal lengths",
        "name too long",
        "batch too large",
    ]
    assert len(message.batches) == 1


@pytest.mark.parametrize(("kind", "cause"), [(3, "parameter lists"), (9, "delimited XCDR2")])
def test_another_encoding_is_named(kind, cause):
    with pytest.raises(InputError, match=f"unsupported encoding.*{cause}"):
        decode(POSES, bytes([0, kind]) + EXAMPLES[POSES][2:])


@pytest.mark.parametrize(
    ("covariance", "cause"),
    [
        ([[0.25, 0], [0, 0]], "no variance in y"),
        ([[1e-12, 0], [0, 4]], "no variance in x"),
        ([[0.1, 0.3], [0.3, 0.9]], "singular"),
        ([[1e6, -1e6], [-1e6, 1e6]], "singular"),
        ([[3e-14, 1e-15], [1e-15, 2e-14]], "only round-off"),
        ([[-2e-15, 7e-15], [4e-15, 3e-14]], "only round-off"),
    ],
)
def test_a_covariance_without_extent_is_refused(covariance, cause):
    with pytest.raises(InputError, match=f"degenerate covariance.*{cause}"):
        decode(INPUT_TYPES[7], serialize_message(gaussian(Odometry, (0, 0), covariance)))


@pytest.mark.parametrize("covariance", [[[1e-9, 0], [0, 1e-9]], [[1e6, 0], [0, 1e-4]]])
def test_a_small_or_thin_covariance_is_taken(covariance):
    data = serialize_message(gaussian(Odometry, (0, 0), covariance))
    assert decode(INPUT_TYPES[7], data).batches[0].covariance.tolist() == covariance
