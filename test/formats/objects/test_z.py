"""Lists of objects with `dimensions` 3."""

import numpy as np
import pytest
from object_lists import LIST, decoded, decoder, made_up, posed, xyz

from prs_node.errors import InputError
from prs_node.formats.bags.definitions import typestore
from prs_node.formats.messages.decode import PLANAR_TYPES, decoder_for
from prs_node.formats.messages.markers import OBJECT_FIELDS, encode_objects
from prs_node.formats.messages.objects.presets import MARKER_ARRAY


def objects_of(layout, member, **options):
    return decoded(LIST, [member], store=made_up(layout), dimensions=3, **options).objects


@pytest.mark.parametrize("name", PLANAR_TYPES)
def test_our_planar_types_name_those_with_a_z(name):
    with pytest.raises(InputError, match=r"has no z.*PointCloud2.*MarkerArray"):
        decoder_for(name, dimensions=3)


def test_a_list_without_z_is_refused_until_fields_names_one():
    layout = "float64 x; float64 y; float64 altitude"
    with pytest.raises(InputError, match=r"has no z.*z=PATH"):
        decoder(made_up(layout), dimensions=3)
    found = objects_of(layout, {"x": 1.0, "y": 2.0, "altitude": 30.0}, fields="z=altitude")
    assert found.positions.tolist() == [[1, 2, 30]]


def test_a_height_and_a_climb_rate_are_found_beside_their_kin():
    member = {**xyz(1.0, 2.0, 3.0), "length": 4.0, "width": 2.0, "yaw": 0.0, "vx": 1.0, "vy": 0.0}
    flat = objects_of("; ".join(f"float64 {name}" for name in member), member)
    assert np.isnan(flat.velocities).all()  # Not a level flight, which it may not be.
    member |= {"height": 1.5, "vz": -2.0}
    found = objects_of("; ".join(f"float64 {name}" for name in member), member)
    assert (found.heights().tolist(), found.velocities.tolist()) == ([1.5], [[1, 0, -2]])


def test_a_pitched_box_is_taller_and_a_radius_is_a_balls():
    pose = posed(1.0, 2.0, 3.0) | {"orientation": {"y": np.sin(0.25), "w": np.cos(0.25)}}
    layout = "geometry_msgs/Pose pose; geometry_msgs/Vector3 size"
    box = objects_of(layout, {"pose": pose, "size": xyz(4.0, 2.0, 1.0)})
    assert box.heights() == pytest.approx([4 * np.sin(0.5) + np.cos(0.5)])
    layout = "geometry_msgs/Point position; float64 radius"
    assert objects_of(layout, {"position": xyz(1.0, 2.0), "radius": 0.4}).heights() == [0.8]


def test_markers_carry_tracks_with_their_z():
    places = np.array([[1.0, 2, 30], [1, 2, 30.1]])
    data = encode_objects(5, "map", ["ann", "bo"], places, labels=["drone", ""])
    found = decoder(typestore(), MARKER_ARRAY, fields=OBJECT_FIELDS, dimensions=3).decode(data)
    assert (found.objects.ids, found.objects.labels) == (["ann", "bo"], ["drone", ""])
    np.testing.assert_array_equal(found.objects.positions, places)
