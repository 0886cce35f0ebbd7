"""Other packages' object lists beside the usual deserialisers, and what /tf costs."""

from __future__ import annotations

import multiprocessing
import statistics
import time
from functools import partial

import numpy as np
import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.experimental import EventsExecutor
from rclpy.serialization import deserialize_message
from visualization_msgs.msg import MarkerArray

from benchmarks.common import RATIO_HEADER, print_table, ratio_row
from benchmarks.foreign_types import build, known_store
from prs_node.formats.messages.decode import decoder_for
from prs_node.formats.messages.transforms import TransformDecoder
from prs_node.formats.messages.wire import Writer
from prs_node.ros.local import keep_on_this_host
from prs_node.ros.tf_type import transform_message_class
from prs_node.scene.frames import TransformBuffer

_FRAMES, _RATE = 20, 200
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
        _MARKERS: ("markers", {"id": index, "header.frame_id": "map"}),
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
        fields = "objects=markers, position=pose" * (name == _MARKERS)
        decode = partial(decoder_for(name, definition=definition, fields=fields).decode, data)
        assert len(decode().objects.ids) == 100
        peers = {"rosbags": partial(store.deserialize_cdr, data, name)}
        if name == _MARKERS:
            peers["rclpy"] = partial(deserialize_message, data, MarkerArray)
        ours, *theirs = _cpu_seconds(decode, *peers.values())
        for peer, seconds in zip(peers, theirs, strict=True):
            yield ratio_row(f"100 objects, `{name.split('/')[2]}`", ours, peer, seconds, "≤ 0.2")


def _publish_transforms(stop, arguments: list[str]) -> None:
    rclpy.init(args=arguments)
    publisher = rclpy.create_node("robot").create_publisher(transform_message_class(), "tf", 100)
    due = time.monotonic()
    while not stop.is_set():
        writer, stamp = Writer(), time.time_ns()
        writer.pack(4, "I", _FRAMES)
        for frame in range(_FRAMES):
            writer.header(stamp, f"link_{frame // 2}")
            writer.text(f"link_{frame + 1}")
            writer.pack(8, "7d", due % 1, 0, 0, 0, 0, np.sin(due), np.cos(due))
        publisher.publish(writer.finish())
        due += 1 / _RATE
        time.sleep(max(due - time.monotonic(), 0))


def _listening_row(executor_class) -> list[str]:
    """One subscription takes turns at doing nothing and at feeding a buffer that is asked."""
    decoder, buffer, heard, bare = TransformDecoder(), TransformBuffer(), 0, True

    def hear(data: bytes) -> None:
        nonlocal heard
        heard += 1
        if not bare and (decoder.take(data) or heard % (_RATE // 10) == 0):
            assert not buffer.add(decoder.drain())
            buffer.lookup("link_0", f"link_{_FRAMES}", 0)

    node, executor = rclpy.create_node("listener"), executor_class()
    node.create_subscription(transform_message_class(), "tf", hear, 100, raw=True)
    executor.add_node(node)
    costs: dict[bool, list[float]] = {True: [], False: []}
    for turn in range(12):
        bare, goal, start = turn % 2 == 0, heard + _RATE, time.process_time()
        deadline = time.monotonic() + 60
        while heard < goal:
            assert time.monotonic() < deadline, "no transforms arrive"
            executor.spin_once(timeout_sec=1.0)
        costs[bare].append((time.process_time() - start) / _RATE)
    executor.shutdown()
    node.destroy_node()
    ours, theirs = (statistics.median(costs[each][1:]) for each in (False, True))
    what = f"a `/tf` message of {_FRAMES} frames at {_RATE} Hz, with 10 look-ups a second"
    return ratio_row(what, ours, f"bare raw, `{executor_class.__name__}`", theirs, "≤ 1.3")


def run() -> None:
    """Print CPU times."""
    print_table("Decoding lists of objects", RATIO_HEADER, _decoding_rows())
    arguments = keep_on_this_host()
    context = multiprocessing.get_context("spawn")
    stop = context.Event()
    robot = context.Process(target=_publish_transforms, args=(stop, arguments), daemon=True)
    robot.start()
    rclpy.init(args=arguments)
    try:
        rows = map(_listening_row, (SingleThreadedExecutor, EventsExecutor))
        print_table("Listening to tf", RATIO_HEADER, rows)
    finally:
        stop.set()
        robot.join()
        rclpy.shutdown()
