"""A receiver's fixes through the live node."""

import numpy as np
import pytest
from messages import fix
from sensor_msgs.msg import NavSatFix

from prs_node.msg import PackedSets


def test_fixes_give_prisms_about_an_origin_that_can_be_changed(probe):
    probe.start(dimensions=3, forget_after=0)
    heard = probe.listen(PackedSets, "reachable_sets/packed")
    publisher = probe.publisher(NavSatFix)

    def answer():
        probe.next_tick(lambda tick: not tick.sets)
        probe.pause(0.4)
        heard.clear()
        publisher.publish(fix(-33.9, 151.2, 80.0, covariance=np.eye(3)))
        return probe.until(lambda: next((each for each in heard if each.track_ids), None))

    packed = answer()
    assert (packed.dimensions, list(packed.origin)) == (3, [-33.9, 151.2])
    assert packed.z_ranges[0] < 79 < 81 < packed.z_ranges[1]
    assert "(0, 0) is at -33.9,151.2" in probe.log
    assert not probe.set("origin", "151.2,-33.9").successful
    assert probe.set("origin", [-33.901, 151.2]).successful
    assert answer().centres[1] == pytest.approx(110.9, abs=0.5)
    assert probe.next_report()["origin"] == "-33.901,151.2"
