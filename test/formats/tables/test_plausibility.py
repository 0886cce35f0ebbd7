"""Columns that do not hold what their names say."""

import numpy as np
import pytest
from tabular import read_tracks

from prs_node import PrsError


def table(paths, header="t,id,x,y", layout="{t},{id},{x:.7f},{y:.7f}", interval=1.0):
    """`paths` is (times, objects, 2)."""
    lines = [
        layout.format(t=step * interval, id=id_, x=x, y=y, row=step * len(points) + id_)
        for step, points in enumerate(paths)
        for id_, (x, y) in enumerate(points)
    ]
    return "\n".join([header, *lines, ""])


def moving(centre, extent, speed, noise=0.0, objects=5, steps=120):
    rng = np.random.default_rng(0)
    headings = rng.uniform(0, 7, objects) + rng.normal(0, 0.05, (steps, objects)).cumsum(axis=0)
    travel = speed * np.stack([np.cos(headings), np.sin(headings)], axis=-1).cumsum(axis=0)
    starts = centre + rng.uniform(-extent, extent, (objects, 2))
    return starts + travel + rng.normal(0, noise, travel.shape)


WALKERS = moving((0, 0), 10, 1.2)
DETECTIONS = {"header": "t,x,y", "layout": "{t},{x:.7f},{y:.7f}"}


@pytest.mark.parametrize("form", [{}, DETECTIONS])
@pytest.mark.parametrize("point", [(0, 0), (-1, -1), (9999, 9999)])
def test_a_position_that_all_objects_share_is_refused(form, point):
    with pytest.raises(PrsError, match=rf"at \({point[0]}, {point[1]}\).*placeholder.*--x and --y"):
        read_tracks(table(np.full((9, 3, 2), point), **form))


@pytest.mark.parametrize("form", [{}, DETECTIONS])
def test_objects_may_stand_still(form):
    for paths in (np.full((50, 1, 2), (13.51234, 52.71234)), np.tile(WALKERS[0], (50, 1, 1))):
        assert len(read_tracks(table(paths, **form)).times) == paths.size // 2


@pytest.mark.parametrize("form", [{}, DETECTIONS])
@pytest.mark.parametrize(
    "paths",
    [
        pytest.param(moving((-122.3, 37.8), 0.1, 2e-4), id="cars"),
        pytest.param(moving((151.2, -33.9), 1e-3, 1e-5, 3e-5), id="walkers with noisy fixes"),
        pytest.param(moving((103.8, 1.3), 0, 5e-5, objects=1), id="one boat"),
    ],
)
def test_degrees_named_x_and_y_are_refused_until_the_unit_is_given(paths, form):
    with pytest.raises(PrsError, match=r"longitude and latitude.*--unit m"):
        read_tracks(table(paths, **form))
    stated = read_tracks("# units: m\n" + table(paths, **form))
    for found in (read_tracks(table(paths, **form), unit="m"), stated):
        np.testing.assert_allclose(found.positions, paths.reshape(-1, 2), atol=1e-7)


@pytest.mark.parametrize("form", [{}, DETECTIONS])
@pytest.mark.parametrize("paths", [moving((51.5, -0.1), 2, 2e-3), moving((40, 60), 5, 1e-4)])
def test_what_may_be_airliners_or_snails_opens_with_a_warning(paths, form):
    found = read_tracks(table(paths, **form))
    np.testing.assert_allclose(found.positions, paths.reshape(-1, 2), atol=1e-7)
    assert "look like longitude and latitude" in " ".join(found.notes)
    assert "longitude" not in " ".join(read_tracks(table(paths, **form), unit="m").notes)


@pytest.mark.parametrize("form", [{}, DETECTIONS])
@pytest.mark.parametrize(
    "paths",
    [
        pytest.param(moving((13, 52), 0.2, 0.01), id="slow robots on a table"),
        pytest.param(moving((13, 52), 0.2, 0, 1e-4), id="parked, with noise"),
        pytest.param(moving((13, 52), 0, 0, 1e-4, objects=1), id="one parked, with noise"),
        pytest.param(moving((0, 0), 0, 0, 1e-4, 1, 900).cumsum(axis=0) + 13, id="drift"),
        pytest.param(moving((0.02, 0.03), 0.01, 1e-4), id="under a microscope"),
        pytest.param(moving((1.2, 0.8), 0.05, 1e-3), id="creeping, near the origin"),
        pytest.param(moving((400, 520), 0.2, 1e-4), id="off the globe"),
        pytest.param(moving((13, 52), 0.2, 2e-3).round(3), id="whole millimetres"),
    ],
)
def test_metres_of_small_extent_open(paths, form):
    found = read_tracks(table(paths, **form))
    np.testing.assert_allclose(found.positions, paths.reshape(-1, 2), atol=1e-7)


@pytest.mark.parametrize(
    ("header", "cells", "taken"),
    [
        ("id,path_id", "{row},{id}", "path_id"),
        ("uuid,name", "k{row},{id}", "name"),
        ("id,run_id,tag", "{row},7,{id}", "tag"),
        ("id,run_id", "{row},7", None),
        ("id", "{row}", None),
    ],
)
def test_a_row_number_is_no_id(header, cells, taken):
    text = table(WALKERS, f"{header},t,x,y", cells + ",{t},{x},{y}")
    found = read_tracks(text)
    assert (found.columns.get("id"), found.ids) == (taken, taken and list("01234") * 120)
    assert "numbers the rows" in found.notes[0]
    assert len(set(read_tracks(text, id="0").ids)) == 600


def test_it_asks_which_column_replaces_a_row_number():
    with pytest.raises(PrsError, match=r"numbers the rows.*several columns.*--id"):
        read_tracks(table(WALKERS, "id,a_id,b_id,t,x,y", "{row},{id},{id},{t},{x},{y}"))


def test_ids_of_a_single_time_are_kept():
    assert len(set(read_tracks(table(moving((0, 0), 9, 0, objects=30, steps=1))).ids)) == 30


@pytest.mark.parametrize(
    "names", ["x_speed,y_speed", "xVelocity,yVelocity", "x [m/s],y [m/s]", "x_dot,y_dot"]
)
def test_speeds_are_no_position(names):
    layout = "{t},{id},{x},{y},1,2"
    with pytest.raises(PrsError, match="may be a latitude or a longitude"):
        read_tracks(table(WALKERS, f"t,id,lat,lon,{names}", layout))
    with pytest.raises(PrsError, match=r"are not a position; choose with --x and --y"):
        read_tracks(table(WALKERS, f"t,id,{names}"))
    for position in ("east,north", "xCenter,yCenter", "XWorld,YWorld", "xcentre,ycentre"):
        found = read_tracks(table(WALKERS, f"t,id,{position},{names}", layout))
        assert found.positions.tolist() == WALKERS.reshape(-1, 2).tolist()


def test_fr_counts_frames_at_the_stated_rate():
    found = read_tracks("# fps: 8\n" + table(WALKERS, "# ID FR X Y", "{id} {t} {x} {y}"))
    assert found.times[-1] == (len(WALKERS) - 1) / 8
