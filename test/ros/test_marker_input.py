"""Markers as a live node's input."""

from messages import header, pose
from visualization_msgs.msg import Marker, MarkerArray

from prs_node import from_msg


def test_a_drawn_object_gets_one_track_that_holds_its_scale(probe):
    probe.start(horizon=0.5, step=0.5, forget_after=0)
    box = Marker(header=header(), ns="cars", id=3, type=Marker.CUBE, pose=pose((10, 5)))
    box.scale.x, box.scale.y = 4.0, 2.0
    caption = Marker(header=header(), ns="names", type=Marker.TEXT_VIEW_FACING, pose=box.pose)
    markers = [Marker(action=Marker.DELETEALL), box, caption]
    probe.publisher(MarkerArray).publish(MarkerArray(markers=markers))
    sets = probe.next_sets()
    assert {each.track_id for each in sets} == {"cars/3"}
    assert all(from_msg(each).contains([[11.99, 5.99], [8.01, 4.01]]).all() for each in sets)
