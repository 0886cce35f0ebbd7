"""rclpy messages and bags of them, for tests."""

from array import array

import numpy as np
from builtin_interfaces.msg import Time
from geometry_msgs.msg import (
    Point,
    PointStamped,
    Pose,
    PoseArray,
    PoseStamped,
    PoseWithCovarianceStamped,
)
from nav_msgs.msg import Odometry
from rclpy.duration import Duration
from rclpy.serialization import serialize_message
from rosbags import rosbag1, rosbag2
from rosbags.typesys import Stores, get_typestore
from sensor_msgs.msg import NavSatFix, PointCloud2, PointField
from std_msgs.msg import Header

from prs_node.formats.bags.definitions import typestore
from prs_node.msg import SampleBatch, SampleBatchArray


def header(seconds=0.0, frame="map"):
    sec, nanosec = divmod(round(seconds * 1e9), 10**9)
    return Header(stamp=Time(sec=sec, nanosec=nanosec), frame_id=frame)


def batch(samples, track="a", horizon=0.0, replace=True, weights=()):
    x, y = (array("d", column) for column in np.reshape(samples, (-1, 2)).T)
    horizon = Duration(seconds=horizon).to_msg()
    return SampleBatch(
        track_id=track, horizon=horizon, replace=replace, x=x, y=y, weights=array("d", weights)
    )


def batches(*own, **where):
    return SampleBatchArray(header=header(**where), batches=list(own))


def pose(point):
    return Pose(position=Point(x=float(point[0]), y=float(point[1]), z=7.0))


def pose_array(samples, **where):
    return PoseArray(header=header(**where), poses=[pose(point) for point in samples])


def point_cloud(samples, weights=None, *, kind="<f8", rows=1, padding=0, **where):
    """The fields come in reverse order, with `padding` bytes after each field and each row."""
    columns = {"y": samples[:, 1], "x": samples[:, 0], "intensity": np.ones(len(samples))}
    if weights is not None:
        columns["weight"] = weights
    step = np.dtype(kind).itemsize + padding
    offsets = [step * index for index in range(len(columns))]
    layout = {"names": list(columns), "formats": [kind] * len(columns), "offsets": offsets}
    points = np.zeros(len(samples), {**layout, "itemsize": step * len(columns)})
    for name, values in columns.items():
        points[name] = values
    data = b"".join(bytes(row.data) + b"\xff" * padding for row in np.split(points, rows))
    datatype = ["i1", "u1", "i2", "u2", "i4", "u4", "f4", "f8"].index(kind[1:]) + 1
    fields = [
        PointField(name=name, offset=offset, datatype=datatype, count=1)
        for name, offset in zip(columns, offsets, strict=True)
    ]
    return PointCloud2(
        header=header(**where),
        height=rows,
        width=len(samples) // rows,
        fields=fields,
        is_bigendian=kind[0] == ">",
        point_step=points.itemsize,
        row_step=len(data) // rows,
        data=data,
        is_dense=True,
    )


def gaussian(kind, point, covariance=((0.5, 0.1), (0.1, 0.2)), **where):
    message, full = kind(header=header(**where)), np.zeros((6, 6))
    full[:2, :2] = covariance
    message.pose.pose, message.pose.covariance = pose(point), full.ravel()
    return message


def fix(latitude, longitude, altitude=400.0, *, status=0, covariance=None, frame="gps", **where):
    place = {"latitude": latitude, "longitude": longitude, "altitude": altitude}
    message = NavSatFix(header=header(frame=frame, **where), **place)
    message.status.status = status
    if covariance is not None:
        message.position_covariance = np.ravel(covariance).astype(float)
        message.position_covariance_type = NavSatFix.COVARIANCE_TYPE_KNOWN
    return message


def one_of_each(samples, **where):
    """Return a message of each input type that rclpy has here, by the type's name."""
    found = [
        batches(batch(samples), **where),
        pose_array(samples, **where),
        point_cloud(samples, **where),
        PointStamped(header=header(**where), point=pose(samples[0]).position),
        PoseStamped(header=header(**where), pose=pose(samples[0])),
        gaussian(PoseWithCovarianceStamped, samples[0], **where),
        gaussian(Odometry, samples[0], **where),
    ]
    return {type_name(message): message for message in found}


def type_name(message):
    return f"{type(message).__module__.split('.')[0]}/msg/{type(message).__name__}"


def particle_cloud(samples, weights, **where):
    """Return the bytes of a nav2_msgs/ParticleCloud, as rosbags writes it."""
    store, name = typestore(), "nav2_msgs/msg/ParticleCloud"
    poses = store.deserialize_cdr(
        serialize_message(pose_array(samples, **where)), "geometry_msgs/msg/PoseArray"
    )
    particles = list(map(store.types["nav2_msgs/msg/Particle"], poses.poses, weights))
    return bytes(store.serialize_cdr(store.types[name](poses.header, particles), name))


def write_bag(path, records, storage="mcap", compression=None):
    """Write (topic, seconds, message) records. A message may be (type's name, bytes)."""
    store = typestore()
    if storage == "ros1":
        writer, old = rosbag1.Writer(path), get_typestore(Stores.ROS1_NOETIC)
        writer.chunk_threshold = 2**16
        if compression:
            writer.set_compression(writer.CompressionFormat[compression])
    else:
        writer = rosbag2.Writer(
            path, version=8, storage_plugin=rosbag2.StoragePlugin[storage.upper()]
        )
        if compression:
            writer.set_compression(
                rosbag2.CompressionMode[compression], rosbag2.CompressionFormat.ZSTD
            )
    connections = {}
    with writer:
        for topic, seconds, message in records:
            name, data = (
                message
                if isinstance(message, tuple)
                else (type_name(message), serialize_message(message))
            )
            if topic not in connections:
                connections[topic] = writer.add_connection(
                    topic, name, typestore=old if storage == "ros1" else store
                )
            if storage == "ros1":
                data = store.cdr_to_ros1(
                    bytes(store.serialize_cdr(store.deserialize_cdr(data, name), name)), name
                )
            writer.write(connections[topic], round(seconds * 1e9), data)
    return path
