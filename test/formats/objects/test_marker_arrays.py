import numpy as np
import pytest
from numpy.testing import assert_allclose
from object_lists import decoded, decoder, posed, xyz

from benchmarks.foreign_types import build, known_store
from prs_node.errors import InputError
from prs_node.formats.messages.objects.presets import MARKER_ARRAY

ARROW, CUBE, SPHERE, CYLINDER, LINE_STRIP, LINE_LIST, POINTS, TEXT = 0, 1, 2, 3, 4, 5, 8, 9
DELETE_ALL = {"action": 3}


def marker(kind, pose, scale=(1, 1, 1), points=(), **others):
    header = {"stamp.sec": 5, "frame_id": "odom"}
    shape = {"pose": posed(*pose), "scale": xyz(*scale), "points": [xyz(*p) for p in points]}
    return {"header": header, "type": kind, **shape, **others}


@pytest.mark.parametrize("fields", ["", "objects=markers", "position=pose.position"])
def test_each_object_is_one_track_with_its_scale(fields):
    markers = [
        DELETE_ALL,
        marker(TEXT, (3, 4, 2), ns="names", id=1),
        marker(ARROW, (3, 4), (2, 0.1, 0.1), ns="speeds", id=1),
        marker(CUBE, (3, 4, 0, 0.5), (4, 2, 1), ns="cars", id=1),
        marker(SPHERE, (8, 1, 1.7), (0.3, 0.3, 0.3), ns="heads", id=1),
        marker(CYLINDER, (8, 1, 0.75), (0.5, 0.5, 1.5), ns="people", id=1),
        marker(LINE_STRIP, (0, 0), points=[(5, 1), (6, 1), (7, 1), (8, 1)], ns="trails"),
        marker(CUBE, (np.nan, 0), ns="cars", id=2, action=2) | {"header.frame_id": "other"},
    ]
    message = decoded(MARKER_ARRAY, markers, fields=fields)
    found = message.objects
    assert (message.stamp, message.frame_id, message.refused) == (5 * 10**9, "odom", [])
    assert found.ids == ["cars/1", "people/1"]
    assert found.positions[:, :2].tolist() == [[3, 4], [8, 1]]
    assert_allclose(found.footprints(), [[0.5, 4, 2], [0, 0.5, 0.5]])
    assert found.positions[1, 2] + found.sizes[1, 2] / 2 == pytest.approx(1.85)


def test_neighbours_stay_apart():
    markers = [marker(CYLINDER, (x, 0), (0.6, 0.6, 2), id=i) for i, x in enumerate((1, 1, 1.2))]
    markers.append(marker(SPHERE, (1, 0.25), (0.3, 0.3, 0.3), id=3))
    assert decoded(MARKER_ARRAY, markers).objects.ids == list("0123")


def test_a_wire_frame_is_an_object_around_its_points():
    corners = np.array([(1, -1), (5, -1), (5, 1), (1, 1)])
    lines = corners[[0, 1, 1, 2, 2, 3, 3, 0]]
    markers = [
        marker(LINE_LIST, (10, 0, 0, np.pi / 2), (0.1, 0, 0), lines, id=1),
        marker(SPHERE, (10, 3), (0.2, 0.2, 0.2), id=2),
        marker(LINE_STRIP, (0, 0), (0.1, 0, 0), -corners[[0, 1, 2, 3, 0]], id=3),
    ]
    found = decoded(MARKER_ARRAY, markers).objects
    assert found.ids == ["1", "3"]
    assert_allclose(found.positions[:, :2], [[10, 3], [-3, 0]])
    assert_allclose(found.footprints()[:, 1:], [[4, 2]] * 2)
    assert_allclose(abs(np.sin(found.footprints()[:, 0])), [1, 0], atol=1e-9)


def test_arrows_count_only_where_nothing_else_is_drawn():
    found = decoded(MARKER_ARRAY, [marker(ARROW, (1, 2)), marker(TEXT, (1, 2))]).objects
    assert (found.positions.tolist(), found.sizes.any()) == ([[1, 2, 0]], False)


def test_deletions_alone_are_an_empty_list():
    assert decoded(MARKER_ARRAY, [DELETE_ALL]).objects.ids == []


def test_points_are_refused_with_the_fields_that_take_them():
    markers, store = [DELETE_ALL, marker(POINTS, (0, 0), points=[(1, 2)])], known_store()
    data = store.serialize_cdr(build(store, MARKER_ARRAY, {"markers": markers}), MARKER_ARRAY)
    with pytest.raises(InputError, match="no object markers") as refusal:
        decoder(store, MARKER_ARRAY).decode(bytes(data))
    fields = refusal.value.detail.partition("`fields` to ")[2]
    assert decoded(MARKER_ARRAY, markers, fields=fields).objects.positions.tolist() == [[1, 2, 0]]
