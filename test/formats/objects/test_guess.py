import numpy as np
import pytest
from object_lists import LIST, decoded, decoder, made_up, posed, xyz

from prs_node.errors import InputError
from prs_node.formats.bags.definitions import known_definition
from prs_node.formats.messages.decode import decoder_for

POINT, POSE, VECTOR = (f"geometry_msgs/{name}" for name in ("Point", "Pose", "Vector3"))


@pytest.mark.parametrize(
    ("layout", "taken"),
    [
        ("int32 id; float32 x; float32 y", "id=id, x=x, y=y"),
        ("float64 pos_x; float64 pos_y; float64 vx; float64 vy", "x=pos_x, y=pos_y, vx=vx, vy=vy"),
        (f"{POINT} where; {POINT} velocity; {VECTOR} force", "position=where, velocity=velocity"),
        (f"{VECTOR} center; {VECTOR} acceleration", "position=center"),
        ("float32[3] position; float32[3] color", "position=position"),
        ("geometry_msgs/Pose2D pose; string type", "label=type, position=pose, yaw=pose.theta"),
        (
            f"uint8 id; uint64 track_id; {POSE} pose; geometry_msgs/Twist velocity; "
            "int32 x; int32 y; int32 width; int32 height",
            "id=track_id, position=pose.position, orientation=pose.orientation",
        ),
    ],
)
def test_what_is_taken_is_said_as_a_setting(layout, taken):
    own = decoder(made_up(layout))
    assert own.takes == "objects=things, " + taken
    assert decoder(made_up(layout), fields=own.takes).takes == own.takes


@pytest.mark.parametrize(
    ("layout", "cause"),
    [
        (
            f"{POINT} head; {POSE} feet",
            "several positions.*position=head or position=feet.position",
        ),
        ("int32 x; int32 y; string label", "pixels"),
        ("int64 xmin; int64 ymin; int64 xmax; int64 ymax", "pixels"),
        ("float32 x; float32 y; float32 width; float32 height", "pixels"),
        ("sensor_msgs/RegionOfInterest box", "pixels"),
        (f"{POINT} pixel_center", "pixels"),
        ("float32 range; float32 bearing", "no field that is plainly a position"),
    ],
)
def test_unusable_members_are_refused_with_the_cause(layout, cause):
    with pytest.raises(InputError, match=cause):
        decoder(made_up(layout))


@pytest.mark.parametrize("name", ["nav_msgs/msg/Path", "tf2_msgs/msg/TFMessage"])
def test_a_list_of_positions_need_not_be_objects(name):
    with pytest.raises(InputError, match="seem not to be objects"):
        decoder_for(name, definition=known_definition(name))


def test_two_lists_need_a_choice():
    store = made_up(f"{POINT} at", "std_msgs/Header header; Thing[] cars; Thing[] people")
    with pytest.raises(InputError, match="objects=cars or objects=people"):
        decoder(store)
    found = decoded(LIST, [{"at": xyz(1, 2)}], store=store, fields="objects=people")
    assert found.objects.positions.tolist() == [[1, 2, 0]]


def test_a_list_in_pixels_is_refused_even_without_its_definition():
    with pytest.raises(InputError, match="pixels"):
        decoder_for("vision_msgs/msg/Detection2DArray")


def test_fields_choose_and_leave_out():
    store = made_up(f"int8 id; int8 tag; {POSE}[] history; {POSE} goal; {VECTOR} box; {POINT} v")
    member = {"id": 1, "tag": -5, "box": xyz(4, 2), "v": xyz(1, 0)}
    member["history"] = [posed(9, 9), posed(1, 2, 0, np.pi), posed(8, 8)]
    fields = "id=, label=tag, position=history[1], size=box, body_velocity=v"
    message = decoded(LIST, [member, {"history": [posed(0, 0)]}], store=store, fields=fields)
    found = message.objects
    assert (found.ids, found.labels, found.positions.tolist()) == ([""], ["-5"], [[1, 2, 0]])
    np.testing.assert_allclose(found.velocities, [[-1, 0, 0]], atol=1e-12)
    assert [error.reason for error in message.refused] == ["bad position"]


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ("place=at", "the names are objects, id"),
        ("at", "not NAME=PATH"),
        ("id=id, id=id", "given twice"),
        ("position=at..x", "no path"),
        ("position=nowhere", "no field 'nowhere'; it has id, at, past"),
        ("position=past.x", r"is a list.*past\[0\]"),
        ("position=at[0]", "no member"),
        ("position=past[best]", "no score"),
        ("position=id", "has no x and y"),
        ("position=", "needs position"),
        ("x=at.x", "both x=PATH and y=PATH"),
        ("x=at.x, y=at.x", "two things"),
        ("x=past[0].x, y=past[1].y", "only one member"),
        ("yaw=id", "both a name and a number"),
        ("id=at", "no string, integer or UUID"),
        ("orientation=at", "no quaternion"),
        ("covariance=id", "no fixed array"),
        ("length=at.z", "both length and width"),
        ("objects=header", "no list"),
        ("x" * 10**6, "the limit"),
    ],
    ids=lambda value: value[:30],
)
def test_bad_fields_are_refused_with_the_cause(fields, cause):
    with pytest.raises(InputError, match=f"bad fields.*{cause}"):
        decoder(made_up(f"int32 id; {POINT} at; {POINT}[] past"), fields=fields)


def test_a_size_without_a_heading_allows_for_any():
    store = made_up(f"{POINT} at; float32 length; float32 width; float32 bearing")
    found = decoded(LIST, [{"length": 4, "width": 3}], store=store).objects
    assert found.footprints().tolist() == [[0, 5, 5]]


def test_objects_may_name_the_frame():
    store = made_up(f"std_msgs/Header header; {POINT} at")
    lidar, radar = ({"header.frame_id": frame} for frame in ("/lidar", "radar"))
    assert decoded(LIST, [{}, lidar], store=store, frame="").frame_id == "lidar"
    with pytest.raises(InputError, match="objects are in 'lidar' and 'radar'"):
        decoded(LIST, [lidar, radar], store=store)
    with pytest.raises(InputError, match="is in 'map', but its objects say 'lidar'"):
        decoded(LIST, [lidar], store=store)
    for fields, frame in (("frame=header.frame_id", "lidar"), ("frame=", "map")):
        assert decoded(LIST, [lidar], store=store, fields=fields).frame_id == frame


def test_a_list_without_a_header_takes_its_objects():
    store = made_up("geometry_msgs/PoseStamped pose", "Thing[] things")
    members = [{"pose.header": {"stamp.sec": 4, "frame_id": "odom"}}]
    assert decoded(LIST, members, store=store)[:2] == (4 * 10**9, "odom")
