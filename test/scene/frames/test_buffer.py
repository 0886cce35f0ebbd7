import json
import subprocess
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
from transforms import STILL, feed, tf_message

from prs_node.formats.messages.transforms import TransformDecoder
from prs_node.limits import MAX_FRAMES
from prs_node.records import SECOND, DecodedTransforms
from prs_node.scene.frames import TransformBuffer, TransformError

TICK = SECOND // 64  # This tf2 rounds stamps to doubles, which hold these exactly.
AS_TF2 = {
    "late transform": "ExtrapolationException",
    "stamp before transforms": "ExtrapolationException",
    "unknown frame": "LookupException",
    "transform loop": "LookupException",
    "unconnected frames": "ConnectivityException",
}


def random_tree(rng):
    """Static and moving links, with late, repeated and invalid data, and changes of parent."""

    def pose():
        turn = rng.normal(size=4)
        return [*rng.normal(0, 10, 3), *turn / np.linalg.norm(turn)]

    rows, count, looped = [], rng.integers(3, 10), rng.random() < 0.1
    for index in range(count):
        if not looped and (index == 0 or rng.random() < 0.1):
            continue
        child, parents = f"f{index}", [f"f{each}" for each in rng.integers(index or count, size=2)]
        if rng.random() < 0.3:
            rows += [([parents[0], child, 0, pose()], True) for _ in range(2)]
            continue
        first, last = 6400 + rng.integers(200), 7200 + rng.integers(200)
        ticks = np.sort(rng.choice(np.arange(first, last), rng.choice([1, 30, 30, 30]), False))
        if rng.random() < 0.5:
            ticks = ticks[np.argsort(ticks + rng.normal(0, 60, len(ticks)))]
        change = rng.choice([7000, 9999, 9999]) if not looped else 9999
        for tick in ticks.tolist():
            row = ["/" * (tick % 2) + parents[int(tick > change)], child, tick * TICK, pose()]
            if rng.random() < 0.03:
                row[3][rng.integers(7)] = float("nan")
            if rng.random() < 0.03:
                row[3][6] = 3.0
            rows += [(row, False)] * rng.choice([1, 1, 1, 2])
    stamps = [0, *(row[2] for row, _ in rows), *(rng.integers(6500, 7300, 60) * TICK).tolist()]
    questions = [
        [*(f"f{each}" for each in rng.choice(count, 2, False)), int(rng.choice(stamps))]
        for _ in range(60)
    ]
    return {"rows": rows, "questions": questions}


def test_look_ups_are_those_of_the_real_tf2():
    def debian_python(*arguments, **options):
        command = ["/usr/bin/python3", "-I", *arguments]
        return subprocess.run(command, env={}, capture_output=True, text=True, **options)

    needs = "import tf2_py, rospy, geometry_msgs.msg"
    if not Path("/usr/bin/python3").exists() or debian_python("-c", needs).returncode:
        pytest.skip("it needs Debian's python3-tf2, python3-rospy and python3-geometry-msgs")
    rng = np.random.default_rng(0)
    trees = [random_tree(rng) for _ in range(120)]
    done = debian_python(Path(__file__).with_name("tf2_oracle.py"), input=json.dumps(trees))
    assert done.returncode == 0, done.stderr[-2000:]
    outcomes = Counter()
    for tree, answers in zip(trees, json.loads(done.stdout), strict=True):
        buffer, decoder = TransformBuffer(), TransformDecoder()
        for row, static in tree["rows"]:
            if static:
                feed(buffer, row, static=True)
            elif decoder.take(tf_message(row)) or rng.random() < 0.2:
                buffer.add(decoder.drain())
        buffer.add(decoder.drain())
        for question, expected in zip(tree["questions"], answers, strict=True):
            try:
                found = buffer.lookup(*question)
            except TransformError as error:
                found = error.reason
            if isinstance(found, str) or isinstance(expected, str):
                assert AS_TF2.get(found, found) == expected, question
                outcomes[found] += 1
                continue
            turn = np.array(found.rotation) * np.sign(np.dot(found.rotation, expected[3:]))
            assert abs(np.array([*found.translation, *turn]) - expected).max() < 1e-9
            outcomes["found"] += 1
    assert outcomes["found"] > 2000
    assert all(outcomes[reason] > 20 for reason in AS_TF2), outcomes


def at(x):
    return (x, *STILL[1:])


@pytest.fixture
def robot():
    buffer = TransformBuffer()
    feed(buffer, ("base", "lidar", 0, at(0.5)), ("shelf", "box", 0, STILL), static=True)
    feed(buffer, *(("odom", "base", second * SECOND, at(second)) for second in (100, 102)))
    feed(buffer, ("map", "odom", 5 * SECOND, STILL))
    return buffer


def test_a_pose_is_interpolated_and_links_above_need_no_data(robot):
    assert robot.lookup("/odom", "lidar", 101 * SECOND) == ((101.5, 0, 0), STILL[3:], True)
    assert robot.lookup("lidar", "base", 1) == ((-0.5, 0, 0), STILL[3:], False)
    assert robot.lookup("odom", "lidar", 0).translation == (102.5, 0, 0)
    assert robot.lookup("moon", "moon", 1).translation == (0, 0, 0)


@pytest.mark.parametrize(
    ("target", "source", "seconds", "cause", "may_wait"),
    [
        ("odom", "lidar", 103, "newest pose of 'base' in 'odom' is 1 s older", True),
        ("odom", "lidar", 98, "2 s older than the oldest pose of 'base'", False),
        ("map", "lidar", 101, "newest pose of 'odom' in 'map' is 96 s older", True),
        ("odom", "camera", 101, "'camera' is unknown; there are 'base', 'box'", True),
        ("box", "map", 101, "separate trees, under 'map' and 'shelf'", True),
        ("odom", "", 101, "names no frame", False),
    ],
)
def test_a_failure_names_both_frames_and_the_cause(robot, target, source, seconds, cause, may_wait):
    with pytest.raises(TransformError, match=f"from '{source}' to '{target}': .*{cause}") as caught:
        robot.lookup(target, source, seconds * SECOND)
    assert caught.value.may_wait == may_wait


def test_a_loop_harms_no_other_frames(robot):
    feed(robot, ("box", "shelf", 0, STILL), static=True)
    with pytest.raises(TransformError, match="loop through 'box'"):
        robot.lookup("odom", "box", 101 * SECOND)
    assert robot.lookup("odom", "lidar", 101 * SECOND).moving


def test_static_transforms_outlive_a_jump_back(robot):
    assert "100.000 s behind" in str(*feed(robot, ("odom", "base", 2 * SECOND, at(2))))
    robot.clear_moving()
    assert feed(robot, ("odom", "base", 2 * SECOND, at(2))) == []
    assert robot.lookup("odom", "lidar", 2 * SECOND).translation == (2.5, 0, 0)


@pytest.mark.parametrize(
    "row",
    [
        ("", "base", STILL),
        ("odom", "", STILL),
        ("/base", "base", STILL),
        ("odom", "base", at(np.inf)),
        ("odom", "base", (0.0,) * 7),
    ],
)
def test_a_bad_transform_costs_only_itself(robot, row):
    rows = (*row[:2], 103 * SECOND, row[2]), ("odom", "base", 104 * SECOND, at(104))
    assert [error.reason for error in feed(robot, *rows)] == ["bad transform"]
    assert robot.lookup("odom", "base", 103 * SECOND).translation == (103, 0, 0)


def test_frames_are_limited_and_ended_ones_make_room():
    buffer = TransformBuffer()
    errors = feed(buffer, *(("map", f"o{n}", SECOND, STILL) for n in range(MAX_FRAMES + 1)))
    assert [error.reason for error in errors] == ["too many frames"]
    assert feed(buffer, ("map", "new", 12 * SECOND, STILL)) == []
    with pytest.raises(TransformError, match="unknown"):
        buffer.lookup("map", "o1", SECOND)


def test_a_flood_of_poses_is_bounded():
    buffer, count = TransformBuffer(), 100_000
    feed(buffer, ("map", "base", 1, STILL))
    stamps, poses = np.arange(count) + 2, np.tile(STILL, (count, 1))
    assert buffer.add(DecodedTransforms([("map", "base", count)], stamps, poses)) == []
    assert buffer.lookup("map", "base", count - 30_000).moving
    with pytest.raises(TransformError, match="oldest"):
        buffer.lookup("map", "base", count // 2)
