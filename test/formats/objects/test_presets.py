import numpy as np
import pytest
import yaml
from geometry_msgs.msg import PointStamped, PoseStamped, PoseWithCovarianceStamped
from messages import gaussian, header, pose, pose_array, type_name
from nav_msgs.msg import Odometry
from numpy.testing import assert_allclose, assert_array_equal
from object_lists import decoded, decoder, posed, serialized, xyz
from rclpy.serialization import deserialize_message, serialize_message
from rosbags.rosbag1 import Reader
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from benchmarks.foreign_types import LAYOUTS, known_store, store_of
from prs_node.errors import InputError
from prs_node.formats.messages.decode import decode, decoder_for
from prs_node.formats.messages.tracks import TRACK_ARRAY, encode_tracks
from prs_node.msg import Track, TrackArray

AUTOWARE = "autoware_perception_msgs/msg/"
DETECTIONS = "vision_msgs/msg/Detection3DArray"
COVARIANCE = np.array([[4.0, 1, 0.5], [1, 3, 0.25], [0.5, 0.25, 2]])
FULL, TRIANGLE = np.pad(COVARIANCE, (0, 3)).ravel(), COVARIANCE[np.triu_indices(3)]


def test_tracks_from_rclpy_and_from_arrays():
    full = Track(track_id="é", label="car", x=1.0, y=2.0, yaw=0.5, length=4.0, width=2.0)
    full.velocity, full.covariance = [0.0, 0.0], [4.0, 1.0, 1.0, 3.0]
    message = TrackArray(header=header(7), tracks=[full, *[Track(x=3.0, y=4.0)] * 40])
    found = decode(TRACK_ARRAY, serialize_message(message)).objects
    assert (found.ids[:2], found.labels[:2]) == (["é", ""], ["car", ""])
    assert_array_equal(found.positions[:2], [[1, 2, 0], [3, 4, 0]])
    assert_allclose(found.footprints()[:2], [[0.5, 4, 2], [0, 0, 0]])
    assert_array_equal(found.velocities[:2], [[0, 0, 0], [np.nan] * 3])
    assert_array_equal(found.covariances[:2, :2, :2], [[[4, 1], [1, 3]], np.full((2, 2), np.nan)])
    again = encode_tracks(
        7 * 10**9,
        "map",
        found.ids,
        found.positions[:, :2],
        labels=found.labels,
        footprints=found.footprints().round(9),
        velocities=found.velocities[:, :2],
        covariances=found.covariances[:, :2, :2],
    )
    assert deserialize_message(again, TrackArray) == message


def test_an_empty_list_is_still_a_list():
    message = decode(TRACK_ARRAY, encode_tracks(1, "map", [], np.empty((0, 2))))
    assert (message.batches, message.objects.ids) == ((), [])
    assert message.objects.footprints().shape == (0, 3)


def test_autoware_tracks():
    car = {
        "object_id.uuid": range(16),
        "classification": [
            {"label": n, "probability": p} for n, p in ((0, 0.1), (1, 0.6), (7, 0.3))
        ],
        "kinematics.pose_with_covariance": {"pose": posed(1, 2, 3, np.pi / 2), "covariance": FULL},
        "kinematics.twist_with_covariance.twist.linear": xyz(5, 1),
        "kinematics.orientation_availability": 2,
        "shape.dimensions": xyz(4, 2, 1),
    }
    post = {"classification": [{"label": 99}], "shape": {"type": 1, "dimensions": xyz(0.6, 0, 2)}}
    bush = {"shape": {"type": 2, "footprint.points": [xyz(1, 0), xyz(-2, 0.5), xyz(0, -0.25)]}}
    found = decoded(AUTOWARE + "TrackedObjects", [car, post, bush]).objects
    assert found.ids == [bytes(range(16)).hex(), "", ""]
    assert found.labels == ["car", "99", ""]
    assert_allclose(found.velocities[0], [-1, 5, 0])
    assert_array_equal(found.covariances[0], COVARIANCE)
    assert_allclose(found.footprints(), [[np.pi / 2, 4, 2], [0, 0.6, 0.6], [0, 4, 1]])
    assert found.paths is None


def test_autoware_detections_say_what_is_set():
    filled = {"pose_with_covariance.covariance": FULL, "twist_with_covariance.twist.linear.x": 2}
    flags = {"has_twist": True, "has_position_covariance": True}
    members = [{"kinematics": filled}, {"kinematics": filled | flags}]
    found = decoded(AUTOWARE + "DetectedObjects", members).objects
    assert_array_equal(found.velocities[:, 0], [np.nan, 2])
    assert_array_equal(found.covariances[:, 0, 0], [np.nan, 4])


def path(xs, confidence, seconds=0.5):
    step = {"sec": int(seconds), "nanosec": int(seconds % 1 * 1e9)}
    return {"path": [posed(x, 1) for x in xs], "time_step": step, "confidence": confidence}


def test_autoware_paths():
    lost = {"initial_pose_with_covariance.pose.position.x": np.nan}
    own = [path([0, 1, 2, 4], 3), path([0, -2], 1, 1), path([0], 9), path([0, np.nan], 9)]
    members = [lost | {"predicted_paths": own}, {}, {"predicted_paths": [*own, path([0, 1], 9, 0)]}]
    members.append({"predicted_paths": [path([0, 1], 0), path([0, 2], np.nan)]})
    message = decoded(AUTOWARE + "PredictedObjects", [{"kinematics": each} for each in members])
    assert [error.reason for error in message.refused] == ["bad position"]
    paths, times = message.objects.paths, np.array([0.25, 1.5, 2.0])
    assert paths.at(0, times) is None
    positions, weights = paths.at(1, times)
    assert_allclose(positions[..., 0], [[0.5, 4, 6], [-0.5, -3, -4]])
    assert_allclose(weights, [0.75, 0.25])
    assert_allclose(paths.at(2, times)[1], [0.5, 0.5])


def result(label, score, *position):
    return {"hypothesis": {"class_id": label, "score": score}, "pose.pose": posed(*position)}


def test_detections_in_three_dimensions():
    box = {"center": posed(1, 2), "size": xyz(4, 2, 1)}
    members = [{"bbox": box, "results": [result("a", 0.2, 0, 0), result("b", 0.7, 1, 2)]}]
    found = decoded(DETECTIONS, members).objects
    assert (found.ids, found.labels) == ([""], ["b"])
    assert_array_equal([found.positions[0], found.sizes[0]], [[1, 2, 0], [4, 2, 1]])
    for fields in ("label=results[0].hypothesis.class_id", "position=results[0].pose"):
        assert decoded(DETECTIONS, members, fields=fields).objects.labels == ["a"]


@pytest.mark.parametrize("frame", ["camera", "camera_optical_frame"])
def test_a_box_in_pixels_gives_way_to_its_hypothesis(frame):
    box = {"center": posed(320, 240), "size": xyz(80, 200, 0.01)}
    seen, no_depth = ({"bbox": box, "results": [result("a", 1, 0, 0, z)]} for z in (3, 0))
    seen["results"][0]["pose.pose"] = posed(0.5, 0, 3)
    message = decoded(DETECTIONS, [no_depth, seen], frame=frame)
    assert_array_equal(message.objects.positions, [[0.5, 0, 3]])
    assert not message.objects.sizes.any()
    assert len(message.refused) == 1
    if "optical" in frame:
        assert decoded(DETECTIONS, [no_depth], frame=frame).objects.ids == []


def test_zed_objects():
    corners = [{"kp": [3 + x, 1 + y, z]} for x in (-1, 1) for y in (-0.5, 0.5) for z in (0, 1)]
    person = {"label": "Person", "label_id": 12, "position": [3, 1, 0.5], "velocity": [1, 0, 0]}
    person |= {"position_covariance": TRIANGLE, "bounding_box_3d.corners": corners}
    untracked = {"label_id": -1, "position": [1, 1, 1], "velocity": [np.nan] * 3}
    found = decoded("zed_msgs/msg/ObjectsStamped", [person, untracked]).objects
    assert (found.ids, found.labels, found.relative) == (["12", ""], ["Person", ""], True)
    assert_array_equal(found.sizes, [[2, 1, 1], [0, 0, 0]])
    assert_array_equal(found.covariances[0], COVARIANCE)
    assert_array_equal(found.velocities[:, 0], [1, np.nan])


def test_zed_objects_of_ros1_have_their_own_id():
    layouts = {key.replace("zed_msgs", "zed_interfaces"): each for key, each in LAYOUTS.items()}
    layouts["zed_interfaces/Object"] += "; int16 instance_id"
    name, members = "zed_interfaces/msg/ObjectsStamped", [{"label_id": 1, "instance_id": 5}]
    assert decoded(name, members, store=store_of(layouts)).objects.ids == ["5"]


def test_people():
    ann = {"name": "ann", "position": xyz(1, 2, 3), "velocity": xyz(1, 0), "tags": ["a", "bc"]}
    found = decoded("people_msgs/msg/People", [ann, ann]).objects
    assert (found.ids, found.velocities.tolist()) == (["ann"] * 2, [[1, 0, 0]] * 2)
    flat = decoded("people_msgs/msg/People", [ann], fields="z=").objects
    assert flat.positions.tolist() == [[1, 2, 0]]


@pytest.mark.parametrize(
    ("more", "value", "expected"),
    [
        ("", None, np.full((3, 3), np.nan)),
        ("geometry_msgs/Vector3 position_covariance", xyz(1, 2, 3), np.diag([1, 2, 3])),
        ("float64[9] position_covariance", COVARIANCE.ravel(), COVARIANCE),
    ],
)
def test_each_layout_of_nav2s_obstacles(more, value, expected):
    start = LAYOUTS["nav2_dynamic_msgs/Obstacle"].partition("float64[9]")[0]
    store = store_of(LAYOUTS | {"nav2_dynamic_msgs/Obstacle": start + more})
    member = {"position": xyz(1, 2), "size": xyz(3, 1), "position_covariance": value}
    found = decoded("nav2_dynamic_msgs/msg/ObstacleArray", [member], store=store).objects
    assert_array_equal(found.covariances[0], expected)
    assert_array_equal(found.footprints(), [[0, 3, 1]])


def test_derived_objects():
    shapes = [{"type": n, "dimensions": d} for n, d in ((1, [4, 2, 1]), (2, [0.5]), (3, [2, 0.25]))]
    car = {"id": 2**32 - 1, "pose": posed(0, 0, 0, 1), "twist.linear.x": 3, "classification": 6}
    members = [car | {"shape": shape} for shape in shapes]
    found = decoded("derived_object_msgs/msg/ObjectArray", members).objects
    assert (found.ids[0], found.labels[0]) == ("4294967295", "car")
    assert_array_equal(found.velocities[0], [3, 0, 0])
    assert_array_equal(found.sizes, [[4, 2, 1], [1, 1, 1], [0.5, 0.5, 2]])


def test_radar_tracks():
    track = {"classification": 2, "position_covariance": TRIANGLE, "velocity": xyz(1, 2)}
    found = decoded("radar_msgs/msg/RadarTracks", [track]).objects
    assert (found.labels, found.relative) == (["dynamic"], True)
    assert_array_equal(found.covariances[0], COVARIANCE)


def test_a_known_type_of_another_layout_says_so():
    store = store_of(LAYOUTS | {"people_msgs/Person": "string name; geometry_msgs/Point place"})
    with pytest.raises(InputError, match=r"not the known one.*it has name, place"):
        decoder(store, "people_msgs/msg/People")
    assert decoder(store, "people_msgs/msg/People", fields="position=place").gives_objects


def test_a_pose_array_is_a_cloud_unless_told_otherwise():
    message = pose_array([[1, 2], [3, 4]])
    assert not decoder_for(type_name(message)).gives_objects
    for options in ({"fields": "objects=poses"}, {"observations": True}):
        found = decoder_for(type_name(message), **options).decode(serialize_message(message))
        assert found.objects.positions.tolist() == [[1, 2, 7], [3, 4, 7]]


def test_one_position_is_one_observation():
    odometry = gaussian(Odometry, (1, 2), np.zeros((2, 2)), seconds=3)
    odometry.pose.pose.orientation.z, odometry.pose.pose.orientation.w = 1.0, 0.0
    odometry.twist.twist.linear.x, odometry.child_frame_id = 2.0, "base_link"
    for message in (
        PointStamped(header=header(3), point=pose((1, 2)).position),
        PoseStamped(header=header(3), pose=pose((1, 2))),
        gaussian(PoseWithCovarianceStamped, (1, 2), seconds=3),
        odometry,
    ):
        own = decoder_for(type_name(message), observations=True, fields="objects=for_the_samples")
        found = own.decode(serialize_message(message))
        assert (found.stamp, found.frame_id, found.objects.ids) == (3 * 10**9, "map", [""])
        assert found.objects.positions.tolist() == [[1, 2, 7]]
    assert found.objects.velocities.tolist() == [[-2, 0, 0]]
    with pytest.raises(InputError, match="cannot be observations"):
        decoder_for("sensor_msgs/msg/PointCloud2", observations=True)


def test_a_real_cars_detections_need_no_fields(recordings):
    store = get_typestore(Stores.EMPTY)
    with Reader(recordings / "objects/car_detections.bag") as bag:
        (topic,) = (each for each in bag.connections if each.topic.endswith("objects"))
        store.register(get_types_from_msg(topic.msgdef.data, topic.msgtype))
        own = decoder_for(topic.msgtype, definition=topic.msgdef.data, ros1=True)
        for *_, data in list(bag.messages([topic]))[::20]:
            found, sent = own.decode(data).objects, store.deserialize_ros1(data, topic.msgtype)
            assert found.labels == [each.label for each in sent.objects]
            assert found.positions[:, 1].tolist() == [e.pose.position.y for e in sent.objects]
            assert found.sizes[:, 0].tolist() == [each.dimensions.x for each in sent.objects]


def test_real_predictions_start_at_their_object(recordings):
    text = (recordings / "objects/predicted_objects.yaml").read_text()
    members, name = yaml.safe_load(text)["dynamic_object"]["objects"], AUTOWARE + "PredictedObjects"
    data, _ = serialized(known_store(), name, members)[0]
    found = decoder(known_store(), name).decode(data).objects
    assert found.paths.owners.tolist() == [0] * 2 + [1] * 6
    for index in range(2):
        positions, _ = found.paths.at(index, np.array([0.0, 0.5]))
        assert abs(positions[:, 0] - found.positions[index, :2]).max() < 0.1
        ahead = found.positions[index, :2] + 0.5 * found.velocities[index, :2]
        assert abs(positions[:, 1] - ahead).max() < 0.5
