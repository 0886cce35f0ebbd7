"""The layouts of other packages' object lists, and messages of them that rosbags builds."""

from __future__ import annotations

from functools import cache

import numpy as np
from rosbags.interfaces import Nodetype
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

_AUTOWARE = "autoware_perception_msgs"
_CLASSIFIED = "float32 existence_probability; ObjectClassification[] classification"
_UUID = "unique_identifier_msgs/UUID"
_MOTION = "geometry_msgs/Point position; geometry_msgs/Vector3 velocity"

LAYOUTS = {
    **{
        f"{_AUTOWARE}/{kind}Object{end}": layout
        for kind, name in (("Tracked", _UUID), ("Predicted", _UUID), ("Detected", ""))
        for end, layout in (
            ("s", f"std_msgs/Header header; {kind}Object[] objects"),
            ("", f"{name and name + ' object_id'}; {_CLASSIFIED}; {kind} kinematics; Shape shape"),
        )
    },
    f"{_AUTOWARE}/ObjectClassification": "uint8 UNKNOWN=0; uint8 CAR=1; uint8 PEDESTRIAN=7; "
    "uint8 label; float32 probability",
    f"{_AUTOWARE}/Shape": "uint8 type; geometry_msgs/Polygon footprint; "
    "geometry_msgs/Vector3 dimensions",
    f"{_AUTOWARE}/Tracked": "geometry_msgs/PoseWithCovariance pose_with_covariance; "
    "geometry_msgs/TwistWithCovariance twist_with_covariance; "
    "geometry_msgs/AccelWithCovariance acceleration_with_covariance; "
    "uint8 orientation_availability; bool is_stationary",
    f"{_AUTOWARE}/Detected": "geometry_msgs/PoseWithCovariance pose_with_covariance; "
    "bool has_position_covariance; uint8 orientation_availability; "
    "geometry_msgs/TwistWithCovariance twist_with_covariance; "
    "bool has_twist; bool has_twist_covariance",
    f"{_AUTOWARE}/Predicted": "geometry_msgs/PoseWithCovariance initial_pose_with_covariance; "
    "geometry_msgs/TwistWithCovariance initial_twist_with_covariance; "
    "geometry_msgs/AccelWithCovariance initial_acceleration_with_covariance; "
    "PredictedPath[] predicted_paths",
    f"{_AUTOWARE}/PredictedPath": "geometry_msgs/Pose[] path; "
    "builtin_interfaces/Duration time_step; float32 confidence",
    "vision_msgs/Detection3DArray": "std_msgs/Header header; Detection3D[] detections",
    "vision_msgs/Detection3D": "std_msgs/Header header; Result[] results; Box3D bbox; string id",
    "vision_msgs/Result": "Hypothesis hypothesis; geometry_msgs/PoseWithCovariance pose",
    "vision_msgs/Hypothesis": "string class_id; float64 score",
    "vision_msgs/Box3D": "geometry_msgs/Pose center; geometry_msgs/Vector3 size",
    "zed_msgs/ObjectsStamped": "std_msgs/Header header; Object[] objects",
    "zed_msgs/Object": "string label; int16 label_id; string sublabel; float32 confidence; "
    "float32[3] position; float32[6] position_covariance; float32[3] velocity; "
    "int8 tracking_state; Box3D bounding_box_3d; float32[3] dimensions_3d; "
    "float32[3] head_position",
    "zed_msgs/Box3D": "Keypoint3D[8] corners",
    "zed_msgs/Keypoint3D": "float32[3] kp",
    "people_msgs/People": "std_msgs/Header header; Person[] people",
    "people_msgs/Person": "string name; geometry_msgs/Point position; "
    "geometry_msgs/Point velocity; float64 reliability; string[] tagnames; string[] tags",
    "nav2_dynamic_msgs/ObstacleArray": "std_msgs/Header header; Obstacle[] obstacles",
    "nav2_dynamic_msgs/Obstacle": f"{_UUID} uuid; float32 score; {_MOTION}; "
    "geometry_msgs/Vector3 size; float64[9] position_covariance; float64[9] velocity_covariance",
    "derived_object_msgs/ObjectArray": "std_msgs/Header header; Object[] objects",
    "derived_object_msgs/Object": "uint8 OBJECT_TRACKED=1; uint8 CLASSIFICATION_CAR=6; "
    "std_msgs/Header header; uint32 id; uint8 detection_level; geometry_msgs/Pose pose; "
    "geometry_msgs/Twist twist; shape_msgs/SolidPrimitive shape; uint8 classification",
    "radar_msgs/RadarTracks": "std_msgs/Header header; RadarTrack[] tracks",
    "radar_msgs/RadarTrack": f"uint16 STATIC=1; uint16 DYNAMIC=2; {_UUID} uuid; {_MOTION}; "
    "geometry_msgs/Vector3 acceleration; geometry_msgs/Vector3 size; uint16 classification; "
    "float32[6] position_covariance; float32[6] velocity_covariance",
}
"""Types inside a list may have other names here, and lack fields that are not read."""


def store_of(layouts):
    """Return a rosbags typestore with Jazzy's types and these."""
    store = get_typestore(Stores.ROS2_JAZZY)
    for name, layout in layouts.items():
        store.register(get_types_from_msg(layout.replace(";", "\n"), name.replace("/", "/msg/")))
    return store


@cache
def known_store():
    """Return the typestore of `LAYOUTS`."""
    return store_of(LAYOUTS)


def build(store, type_name, values):
    """Return a message from nested dictionaries, whose keys may be dotted. The rest is zero."""
    members = {}
    for field, node in store.fielddefs[type_name][1]:
        start = field + "."
        inner = {key[len(start) :]: each for key, each in values.items() if key.startswith(start)}
        members[field] = _value(store, node, values.get(field, inner or None))
    return store.types[type_name](**members)


def _value(store, node, value):
    kind, detail = node
    if kind == Nodetype.NAME:
        return build(store, detail, value or {})
    if kind == Nodetype.BASE:
        return value if value is not None else "" if detail[0] == "string" else 0
    member, length = detail
    value = [None] * length * (kind == Nodetype.ARRAY) if value is None else value
    items = [_value(store, member, each) for each in value]
    plain = member[0] == Nodetype.BASE and member[1][0] != "string"
    return np.array(items, member[1][0]) if plain else items
