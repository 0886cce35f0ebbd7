"""Other packages' object lists beside the usual deserialisers."""

from __future__ import annotations

import statistics
import time
from functools import partial

from rclpy.serialization import deserialize_message
from visualization_msgs.msg import MarkerArray

from benchmarks.common import RATIO_HEADER, print_table, ratio_row
from benchmarks.foreign_types import build, known_store
from prs_node.formats.messages.decode import decoder_for

_MARKERS = "visualization_msgs/msg/MarkerArray"
_CLASSES = [{"label": 1, "probability": 0.2}, {"label": 7, "probability": 0.8}]
_PATH = {"path": [{"position.x": step} for step in range(20)], "time_step.nanosec": 5 * 10**8}


def _lists(index: int) -> dict[str, tuple[str, dict]]:
    """Return, for each type, its list's name and one member."""
    autoware = {"object_id.uuid": [index + 1] * 16, "classification": _CLASSES}
    return {
        "people_msgs/msg/People": ("people", {"name": f"person {index}"}),
        "vision_msgs/msg/Detection3DArray": (
            "detections",
            {"id": str(index), "results": [{"hypothesis.class_id": "person"}]}
            | {"header.frame_id": "map", "bbox.center.position.z": 1.0},
        ),
        "autoware_perception_msgs/msg/TrackedObjects": ("objects", autoware),
        "autoware_perception_msgs/msg/PredictedObjects": (
            "objects",
            autoware | {"kinematics.predicted_paths": [_PATH] * 3},
        ),
        _MARKERS: (
            "markers",
            {"id": index, "type": 1, "pose.position.x": index, "header.frame_id": "map"},
        ),
    }


def _cpu_seconds(*jobs, rounds: int = 15, calls: int = 3) -> list[float]:
    times: list[list[float]] = [[] for _ in jobs]
    for _ in range(rounds):
        for job, taken in zip(jobs, times, strict=True):
            job()
            start = time.thread_time()
            for _ in range(calls):
                job()
            taken.append((time.thread_time() - start) / calls)
    return [statistics.median(taken) for taken in times]


def _decoding_rows():
    store = known_store()
    for name, (field, _) in _lists(0).items():
        members = [_lists(index)[name][1] for index in range(100)]
        message = build(store, name, {"header.frame_id": "map", field: members})
        data = bytes(store.serialize_cdr(message, name))
        definition = store.generate_msgdef(name, ros_version=2)[0]
        decode = partial(decoder_for(name, definition=definition).decode, data)
        assert len(decode().objects.ids) == 100
        peers = {"rosbags": partial(store.deserialize_cdr, data, name)}
        if name == _MARKERS:
            peers["rclpy"] = partial(deserialize_message, data, MarkerArray)
        ours, *theirs = _cpu_seconds(decode, *peers.values())
        for peer, seconds in zip(peers, theirs, strict=True):
            yield ratio_row(f"100 objects, `{name.split('/')[2]}`", ours, peer, seconds, "≤ 0.2")


def run() -> None:
    """Print CPU times."""
    print_table("Decoding lists of objects", RATIO_HEADER, _decoding_rows())
