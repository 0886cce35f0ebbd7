import numpy as np
import pytest
from transforms import feed

from prs_node.records import SECOND
from prs_node.scene.frames import TransformBuffer

STAMPS = (100 * SECOND + np.arange(40) * SECOND // 20).tolist()
STEP = np.arange(40) >= 20


def link(parent, child, xs=0, yaws=0, stamps=STAMPS):
    xs, yaws = (np.broadcast_to(each, len(stamps)) for each in (xs, yaws))
    return [
        (parent, child, stamp, (x, 0, 0, 0, 0, np.sin(yaw / 2), np.cos(yaw / 2)))
        for stamp, x, yaw in zip(stamps, xs, yaws, strict=True)
    ]


def buffer_of(*links):
    buffer = TransformBuffer()
    assert not feed(buffer, *(row for each in links for row in each))
    return buffer


@pytest.mark.parametrize(
    ("xs", "yaws", "metres"),
    [(0.3 * STEP, 0, "0.30"), (0, 0.01 * STEP, "0.25"), (0.1 * (np.arange(40) % 2), 0, "0.10")],
    ids=["a shift", "a turn far from the origin", "at every update"],
)
def test_a_localisers_correction_is_said_once_with_the_frame_to_use(xs, yaws, metres):
    buffer = buffer_of(link("map", "odom", xs, yaws), link("odom", "base_link", 20))
    assert buffer.find_jump("odom", "base_link", STAMPS[-1]) is None
    note = buffer.find_jump("map", "base_link", STAMPS[-1])
    assert f"{metres} m" in note.detail
    assert note.detail.endswith("set target_frame to 'odom'")
    assert buffer.find_jump("map", "base_link", STAMPS[-1]) is None


def test_a_jump_is_told_from_driving_whatever_the_frames_are_called():
    driven = np.arange(40) * 0.05
    assert buffer_of(link("hall", "cart", driven + 0.5 * STEP)).find_jump("hall", "cart", 0)
    fast = 1.5 * np.arange(40)
    bursts = [stamp - SECOND // 21 * (i % 4 == 0) for i, stamp in enumerate(STAMPS)]
    kept = np.r_[:15, 30:40]
    for rows in (
        link("hall", "cart", fast * STEP - 30 * STEP),  # It starts at once.
        link("hall", "cart", fast, stamps=bursts),
        link("hall", "cart", fast[kept], stamps=np.array(STAMPS)[kept].tolist()),
    ):
        assert buffer_of(rows).find_jump("hall", "cart", 0) is None


def test_a_joint_may_move_abruptly():
    buffer = buffer_of(link("odom", "base_link"), link("base_link", "head", yaws=0.5 * STEP))
    assert buffer.find_jump("odom", "head", STAMPS[-1]) is None
