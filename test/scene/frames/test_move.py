import numpy as np
import pytest
from geometry_msgs.msg import PoseWithCovarianceStamped
from hypothesis import given
from hypothesis import strategies as st
from messages import gaussian, one_of_each, particle_cloud, point_cloud, type_name
from numpy.testing import assert_allclose
from rclpy.serialization import serialize_message
from scipy.spatial.transform import Rotation

from prs_node.formats.messages.decode import decoder_for
from prs_node.records import DecodedMessage, DecodedObjects, PredictedPaths
from prs_node.scene.frames import RigidTransform, transformed

OPTICAL = RigidTransform((1.0, 0.0, 2.0), (-0.5, 0.5, -0.5, 0.5))  # z forward, x right, y down.
seeds = st.integers(0, 2**32)


def random_transform(rng):
    turn = Rotation.from_quat(rng.normal(size=4))
    return RigidTransform(tuple(rng.normal(size=3)), tuple(turn.as_quat())), turn


def moved(message, transform):
    own = decoder_for(type_name(message), spatial=True)
    return transformed(own.decode(serialize_message(message)), transform, "/map")


@given(seeds)
def test_every_type_of_samples_moves_in_three_dimensions(seed):
    rng = np.random.default_rng(seed)
    (transform, turn), points = random_transform(rng), rng.normal(size=(5, 2))
    found = {name: serialize_message(each) for name, each in one_of_each(points, frame="a").items()}
    found["nav2_msgs/msg/ParticleCloud"] = particle_cloud(points, np.ones(5))
    for name, data in found.items():
        message = transformed(decoder_for(name, spatial=True).decode(data), transform, "/odom")
        (batch,) = message.batches
        z = 0 if "Batch" in name or "PointCloud" in name else 7
        expected = turn.apply(np.column_stack([points, np.full(5, z)])) + transform.translation
        assert (message.frame_id, batch.points.flags.c_contiguous) == ("odom", True)
        assert_allclose(batch.points.T, expected[: batch.points.shape[1], :2], atol=1e-12)


def test_a_clouds_depth_becomes_its_distance():
    message = point_cloud(np.array([[3.0, 9.0]]), np.array([0.5]))
    message.fields[2].name = "z"
    (batch,) = moved(message, OPTICAL).batches
    assert (batch.points.tolist(), batch.weights.tolist()) == ([[2], [-3]], [0.5])


def with_variances(*diagonal):
    message = gaussian(PoseWithCovarianceStamped, (0, 0), np.zeros((2, 2)))
    message.pose.covariance[[0, 7, 14]] = diagonal
    return message


def test_a_covariance_is_judged_in_the_targets_plane():
    assert_allclose(moved(with_variances(1, 0, 4), OPTICAL).batches[0].covariance, np.diag([4, 1]))
    for message, transform in (
        (with_variances(1, 4, 0), OPTICAL),
        (with_variances(1, 0, 4), RigidTransform()),
        (with_variances(1, 0, 0), RigidTransform(rotation=(0, 0, 0.6, 0.8))),
    ):
        found = moved(message, transform)
        assert (found.batches, found.refused[0].reason) == ([], "degenerate covariance")


def test_an_unset_z_does_not_harm_a_planar_transform():
    message = with_variances(1, 4, np.nan)
    message.pose.pose.position.z = np.nan
    (batch,) = moved(message, RigidTransform((1, 2, 3), (0, 0, 1, 0))).batches
    assert (batch.points.tolist(), batch.covariance.tolist()) == ([[1], [2]], [[1, 0], [0, 4]])


def random_objects(rng, **changes):
    positions, sizes, velocities = rng.uniform(0.1, 3, (3, 4, 3))
    turns, roots = Rotation.from_quat(rng.normal(size=(4, 4))), rng.normal(size=(4, 3, 3))
    spans, ones = np.array([[0, 2], [2, 4]]), np.ones(2)
    paths = PredictedPaths(np.array([0, 2]), spans, rng.normal(size=(4, 3)), ones, ones)
    arrays = positions, turns.as_quat(), sizes, velocities, roots @ roots.transpose(0, 2, 1)
    return DecodedObjects(list("abcd"), [""] * 4, *arrays, paths)._replace(**changes)


def moved_objects(objects, transform):
    return transformed(DecodedMessage(1, "a", (), (), objects), transform, "b").objects


@given(seeds)
def test_objects_move_with_all_their_parts(seed):
    rng = np.random.default_rng(seed)
    (transform, turn), before = random_transform(rng), random_objects(rng)
    after, matrix = moved_objects(before, transform), turn.as_matrix()
    for found, expected in (
        (after.positions, turn.apply(before.positions) + transform.translation),
        (after.paths.points, turn.apply(before.paths.points) + transform.translation),
        (after.velocities, turn.apply(before.velocities)),
        (after.covariances, matrix @ before.covariances @ matrix.T),
        (
            Rotation.from_quat(after.orientations).as_matrix(),
            matrix @ Rotation.from_quat(before.orientations).as_matrix(),
        ),
    ):
        assert_allclose(found, expected, atol=1e-12)


@given(seeds)
def test_a_footprint_just_holds_its_box(seed):
    objects = random_objects(np.random.default_rng(seed))
    signs = np.array(np.meshgrid(*[[-0.5, 0.5]] * 3)).reshape(3, -1).T
    for turn, size, (yaw, *sides) in zip(*objects[3:5], objects.footprints(), strict=True):
        corners = (Rotation.from_euler("z", -yaw) * Rotation.from_quat(turn)).apply(signs * size)
        assert_allclose(2 * abs(corners[:, :2]).max(axis=0), sides)


@pytest.mark.parametrize(("relative", "moving"), [(True, True), (True, False), (False, True)])
def test_a_velocity_relative_to_a_moving_sensor_becomes_unknown(relative, moving):
    objects = random_objects(np.random.default_rng(0), relative=relative)
    found = moved_objects(objects, OPTICAL._replace(moving=moving))
    assert np.isnan(found.velocities).all() == (relative and moving)


def test_an_object_without_depth_leaves_the_others():
    objects = random_objects(np.random.default_rng(0))
    objects.positions[0, 2] = np.nan
    assert moved_objects(objects, RigidTransform()).ids == list("abcd")
    found = moved_objects(objects, OPTICAL)
    assert (found.ids, found.paths.owners.tolist()) == (list("bcd"), [1])
