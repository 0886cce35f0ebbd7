"""The known lists of objects. Their layout still comes from the definition, so versions may differ.

A row needs only what cannot be found from the definition: see `guess`.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import NamedTuple

from prs_node.formats.messages.objects import marker_arrays, quirks, state_vectors
from prs_node.formats.messages.objects.query import Filter, ListQuery, Mend
from prs_node.formats.messages.samples.fixes import NAV_SAT_FIX

MARKER_ARRAY = "visualization_msgs/msg/MarkerArray"


class Preset(NamedTuple):
    """How one type is read."""

    fields: str
    """As the setting."""
    quirks: Mapping[str, Callable[[ListQuery], Mend]] = {}
    """By the role that each mends. It is left out when the user gives that role another path."""
    paths: str = ""
    """Where an object keeps its predicted paths."""
    otherwise: str = ""
    """Fields that count only where none is found for their role."""
    relative: bool = False
    """Velocities are relative to the sensor."""
    zero_velocity: bool = False
    """A velocity of exactly zero is meant. Most types have no other way to leave it unset."""
    objects: Callable[[ListQuery], Filter] | None = None
    """Tells the list's objects from its other members."""
    id_scope: str = ""
    """A string within which the ids are unique. It is put before each."""
    needs: str = ""
    """A field of the message that tells this type from another of the same name."""
    remark: str = ""
    """What a user should know of how it is read, beyond the fields."""


def _autoware(prefix: str) -> str:
    pose, twist = (f"kinematics.{prefix}{part}_with_covariance" for part in ("pose", "twist"))
    return f"objects=objects, position={pose}, body_velocity={twist}, size=shape.dimensions"


_SHAPE = {"size": quirks.autoware_shape, "orientation": quirks.autoware_heading}
_AUTOWARE = {
    "TrackedObjects": Preset(_autoware(""), _SHAPE),
    "DetectedObjects": Preset(_autoware(""), {**_SHAPE, "velocity": quirks.autoware_flags}),
    "PredictedObjects": Preset(_autoware("initial_"), _SHAPE, "kinematics.predicted_paths"),
}
_ZED = Preset(
    "objects=objects, position=position",
    {"size": quirks.zed_corners},
    otherwise="id=label_id",  # ROS 1's has `instance_id`, and keeps the class here.
    relative=True,
    objects=quirks.zed_valid,
    remark="objects that are not valid are left out",
)
_DERIVED = Preset(
    "objects=objects, position=pose, velocity=twist, size=shape.dimensions",
    {"size": quirks.solid_primitive},
)

PRESETS: dict[str, Preset] = {
    "prs_node/TrackArray": Preset("objects=tracks, covariance=covariance", zero_velocity=True),
    **{f"autoware_perception_msgs/{name}": row for name, row in _AUTOWARE.items()},
    **{f"autoware_auto_perception_msgs/{name}": row for name, row in _AUTOWARE.items()},
    "vision_msgs/Detection3DArray": Preset(
        "objects=detections, position=bbox.center", {"position": quirks.box_or_hypothesis}
    ),
    "zed_msgs/ObjectsStamped": _ZED,
    "zed_interfaces/ObjectsStamped": _ZED,
    "people_msgs/People": Preset("objects=people, id=name, position=position"),
    "nav2_dynamic_msgs/ObstacleArray": Preset("objects=obstacles, position=position"),
    "derived_object_msgs/ObjectArray": _DERIVED,
    "derived_object_msgs/ObjectWithCovarianceArray": _DERIVED,
    "radar_msgs/RadarTracks": Preset("objects=tracks, position=position", relative=True),
    "perception_msgs/ObjectList": Preset(
        "objects=objects, label=state.classifications[best].type, x=state.continuous_state[0], "
        "y=state.continuous_state[1], z=state.continuous_state[2]",
        {"position": state_vectors.state_vector},
        needs="objects[0].state.continuous_state",
        remark="yaw, size and velocity from the state, by its model_id",
    ),
    "visualization_msgs/MarkerArray": Preset(
        "objects=markers, id=id, label=, position=pose, size=scale",
        objects=marker_arrays.drawn_objects,
        id_scope="ns",
        remark="deletions, captions and trails are left out",
    ),
    "geometry_msgs/PoseArray": Preset("objects=poses"),
    "geometry_msgs/PointStamped": Preset("objects=., position=point"),
    "geometry_msgs/PoseStamped": Preset("objects=., position=pose"),
    "geometry_msgs/PoseWithCovarianceStamped": Preset("objects=., position=pose"),
    "nav_msgs/Odometry": Preset("objects=., position=pose, body_velocity=twist"),
}

SINGLE_OBSERVATIONS = frozenset(
    name.replace("/", "/msg/") for name, row in PRESETS.items() if "objects=.," in row.fields
) | {NAV_SAT_FIX}
"""The types that give samples, or else one observation."""

PIXEL_TYPES = frozenset({"vision_msgs/Detection2DArray"})

_OWN_LAYOUTS = {
    "prs_node/TrackArray": "Header header;Track[] tracks",
    "prs_node/Track": "string track_id;string label;float64 x;float64 y;float64 yaw;"
    "float64 length;float64 width;float64[] velocity;float64[] covariance",
    "geometry_msgs/PoseArray": "Header header;Pose[] poses",
    "geometry_msgs/PointStamped": "Header header;Point point",
    "geometry_msgs/PoseStamped": "Header header;Pose pose",
    "geometry_msgs/PoseWithCovarianceStamped": "Header header;PoseWithCovariance pose",
    "nav_msgs/Odometry": "Header header;string child_frame_id;"
    "geometry_msgs/PoseWithCovariance pose;geometry_msgs/TwistWithCovariance twist",
    "geometry_msgs/PoseWithCovariance": "Pose pose;float64[36] covariance",
    "geometry_msgs/TwistWithCovariance": "Twist twist;float64[36] covariance",
    "geometry_msgs/Pose": "Point position;Quaternion orientation",
    "geometry_msgs/Twist": "Vector3 linear;Vector3 angular",
    "geometry_msgs/Point": "float64 x;float64 y;float64 z",
    "geometry_msgs/Vector3": "float64 x;float64 y;float64 z",
    "geometry_msgs/Quaternion": "float64 x;float64 y;float64 z;float64 w",
}


def own_definition(name: str) -> str:
    """Return the definition of a type that never needs one from outside, or ""."""
    if name not in _OWN_LAYOUTS:
        return ""
    others = (f"MSG: {other};{layout}" for other, layout in _OWN_LAYOUTS.items())
    return ";".join([_OWN_LAYOUTS[name], *others]).replace(";", "\n")
