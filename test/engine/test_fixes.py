"""`NavSatFix` in the engine."""

import math

import numpy as np
import pytest
from checks import PATIENT
from messages import fix
from rclpy.serialization import deserialize_message, serialize_message
from transforms import tf_message

from prs_node.engine.engine import Channel, Engine, open_channel
from prs_node.formats.messages.packed import encode_packed
from prs_node.formats.messages.samples.fixes import NAV_SAT_FIX
from prs_node.msg import PackedSets
from prs_node.records import SECOND
from prs_node.settings import NodeSettings

NOISE = np.diag([4.0, 0.01, 9.0])  # Long from west to east.
METRES_A_DEGREE = 111_171.0  # Of latitude, at 47 degrees.


def fed(*fixes, engine=None, **settings):
    """Return an engine that has taken one fix a second, and its tick."""
    engine = engine or Engine(NodeSettings.of({**PATIENT, **settings}))
    channel = open_channel("samples", engine.settings, NAV_SAT_FIX)
    for second, message in enumerate(fixes, 1):
        message.header.stamp.sec = second
        engine.take(channel, serialize_message(message), second * SECOND)
        tick = engine.tick(second * SECOND)
    return engine, tick


def test_a_fix_is_placed_about_the_origin_which_the_output_names():
    _, tick = fed(fix(47.001, 8.0, covariance=NOISE), origin="47,8")
    (result,) = tick.results()
    middle = result.polygons[0].vertices.mean(axis=0)
    np.testing.assert_allclose(middle, [0, METRES_A_DEGREE / 1000], atol=0.2)
    packed = deserialize_message(encode_packed(tick), PackedSets)
    assert (list(packed.origin), packed.dimensions, packed.header.frame_id) == ([47, 8], 2, "map")


def test_the_first_real_fix_sets_the_origin_for_good():
    engine, tick = fed(fix(1.0, 2.0, status=-1), fix(-33.90004, 151.2), fix(-33.95, 151.2))
    assert tick.origin == (-33.9, 151.2)
    assert "-33.9,151.2" in engine.tally.details["origin chosen"]
    assert engine.tally.notes["origin chosen"] == 1
    engine.configure(NodeSettings.of({**PATIENT, "origin": "-34,151"}))
    assert (len(engine.tick(4 * SECOND).sets), engine.scene.origin) == (0, None)


def test_the_covariance_turns_with_the_meridians():
    """A quarter of the way round the pole, east is along the plane's y."""
    _, tick = fed(fix(89.9, 90.0, covariance=NOISE), origin="89.9,0")
    width, length = np.ptp(tick.results()[0].polygons[0].vertices, axis=0)
    assert length > 10 * width


@pytest.mark.parametrize(
    ("message", "settings", "reason"),
    [
        (fix(47.0, 8.0, status=-1), {}, "no fix"),
        (fix(47.0, 8.0, status=-2), {}, "no fix"),
        (fix(0.0, 0.0), {}, "no fix"),
        (fix(math.nan, 8.0), {}, "bad position"),
        (fix(47.0, 8.0, math.nan), {"dimensions": 3}, "no z"),
        (fix(47.0, 8.0, covariance=np.diag([1, 1, 0])), {"dimensions": 3}, "degenerate covariance"),
        (fix(47.0, 8.0), {"origin": "8,47"}, "too far from origin"),
        (fix(47.0, 8.0), {"shards": 2}, "no origin"),
    ],
    ids=range(8),
)
def test_a_useless_fix_gives_no_set_and_names_the_cause(message, settings, reason):
    engine, tick = fed(message, **settings)
    assert (len(tick.sets), engine.tally.drops) == (0, {reason: 1})


def test_rare_fixes_that_cannot_accumulate_name_the_setting():
    engine, _ = fed(*[fix(47.0, 8.0)] * 3, forget_after=0.5)
    assert "every 1 s, but forget_after" in engine.tally.details["reports rarer than forget_after"]
    assert list(fed(*[fix(47.0, 8.0)] * 3)[0].tally.notes) == ["origin chosen"]


def test_a_ship_crosses_the_antimeridian_as_one_track():
    course = [fix(-17.0, (179.999 + 5e-5 * k + 180) % 360 - 180, math.nan) for k in range(40)]
    engine, tick = fed(*course, fields="objects=.", horizon=2.0, step=2.0)
    assert (tick.track_ids, engine.tally.drops) == (["gps", "gps"], {})
    assert tick.results()[1].contains([[41 * 5e-5 * 106_486, 0.0]]).all()


def test_tf_leads_from_the_plane_and_not_from_the_antenna():
    engine = Engine(NodeSettings.of({**PATIENT, "origin": "47,8", "target_frame": "odom"}))
    engine.take(Channel("tf_static"), tf_message(("odom", "map", 0, (5, 6, 0, 0, 0, 0, 1))), 0)
    _, tick = fed(fix(47.0, 8.0, covariance=NOISE), engine=engine)
    assert tick.results()[0].contains([[5, 6], [0, 0]]).tolist() == [True, False]
    assert (tick.frame_id, tick.origin) == ("odom", None)
