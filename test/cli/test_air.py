"""The commands, on heights and degrees."""

import json
import re
import subprocess
import sys

import numpy as np
import pytest
from checks import prs
from messages import fix, pose_array, write_bag
from pyproj import Geod

from prs_node.simulation.drones import Drones

ORIGIN = -33.9, 151.2


def in_degrees(points):
    """Return the latitudes and longitudes of (N, 2) metres east and north of `ORIGIN`."""
    start = [np.full(len(points), each) for each in ORIGIN[::-1]]
    bearings, distances = np.degrees(np.arctan2(*points.T)), np.hypot(*points.T)
    return np.transpose(Geod(ellps="WGS84").fwd(*start, bearings, distances)[1::-1])


@pytest.fixture(scope="module")
def flights(tmp_path_factory):
    lines = ["time,id,latitude,longitude,altitude"]
    for frame in Drones(12, rate=1.0).frames(200):
        rows = np.column_stack([in_degrees(frame.positions[:, :2]), frame.positions[:, 2] / 0.3048])
        for name, row in zip(frame.ids, rows.tolist(), strict=True):
            lines.append(",".join(map(str, (frame.stamp, name, *row))))
    path = tmp_path_factory.mktemp("air") / "flights.csv"
    path.write_text("\n".join(lines))
    return path


def test_an_altitude_needs_its_unit(flights):
    done = prs("replay", flights, "--dimensions", 3)
    assert (done.code, "--z-unit" in done.err) == (2, True)


def test_flights_in_degrees_and_feet_are_held(flights, tmp_path):
    flags = [
        "--dimensions",
        "3",
        "--z-unit",
        "ft",
        "--horizon",
        "3",
        "--step",
        "3",
        "--origin",
        "-33.9,151.2",
        "--json",
    ]
    files = "--audit", tmp_path / "audit.json", "--plot", tmp_path / "air.png"
    done = prs("replay", flights, *flags, *files)
    assert done.code == 0, done.err
    assert all(text in done.err for text in ("mean volume", "-33.9,151.2"))
    sets = [json.loads(line) for line in done.out.splitlines()]
    assert len(sets) < 1.1 * 200 * 12 * 2  # Nine ticks in ten would only repeat.
    truths = {frame.stamp: frame.positions for frame in Drones(12, rate=1.0).frames(200)}
    held = []
    for each in sets:
        if each["horizon"] and each["status"] == "ok" and each["stamp"] + 3 in truths:
            x, y, z = truths[each["stamp"] + 3][int(each["track_id"])]
            (polygon,), (low, high) = each["polygons"], each["z_range"]
            held.append(low <= z <= high and (np.dot(polygon["A"], [x, y]) <= polygon["b"]).all())
    assert len(held) > 1500
    assert 0.87 < np.mean(held) < 0.94
    degrees = in_degrees(np.array(polygon["vertices"]))
    np.testing.assert_allclose(polygon["vertices_degrees"], degrees, rtol=0, atol=1e-8)
    assert sets[-1]["origin"] == list(ORIGIN)
    audit = json.loads((tmp_path / "audit.json").read_text())
    volumes = [each["volume"] for each in sets if each["horizon"] and each["status"] == "ok"]
    (row,) = audit["built_in"]["horizons"]
    assert row["ok"]["mean_volume"] == pytest.approx(np.mean(volumes), rel=0.2)


def test_a_prism_is_fitted_to_a_table_in_degrees(tmp_path):
    samples = np.random.default_rng(0).normal([0, 0, 500], [20, 5, 2], (1000, 3))
    rows = np.column_stack([in_degrees(samples[:, :2]), samples[:, 2]])
    np.savetxt(tmp_path / "a.csv", rows, delimiter=",", header="lat,lon,h [m]", comments="")
    command = "fit", tmp_path / "a.csv", "--dimensions", 3, "--z", "h", "--solver", "descent"
    found = json.loads(prs(*command, "--json").out)
    assert 492 < found["z_range"][0] < 497 < 503 < found["z_range"][1] < 508
    middle = np.mean(found["polygons"][0]["vertices_degrees"], axis=0)
    np.testing.assert_allclose(middle, ORIGIN, rtol=0, atol=1e-4)
    text = prs(*command, "--plot", tmp_path / "a.png").out
    assert all(word in text for word in ("volume", "origin"))


def test_fixes_in_a_bag_are_taken_when_named_or_alone(tmp_path):
    fixes = [("/fix", 1 + k, fix(*ORIGIN, covariance=np.eye(3), seconds=1 + k)) for k in range(3)]
    both = write_bag(tmp_path / "both", [("/poses", 1, pose_array(np.eye(2))), *fixes])
    assert "/poses" in prs("replay", both).out
    assert "--topic /fix" in prs("inspect", both).out
    alone = write_bag(tmp_path / "alone", fixes)
    done = prs("replay", alone, "--dimensions", 3, "--plot", tmp_path / "a.png")
    assert all(text in done.out for text in ("-33.9,151.2", "volume")), done.err


@pytest.mark.dds
def test_the_demo_flies_drones_through_a_live_node(tmp_path):
    command = [sys.executable, "-m", "prs_node", "demo", "--tracks", "--dimensions", "3"]
    command += ["--horizon", "2", "--step", "2"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=600)
    assert done.returncode == 0, done.stderr
    assert 87 < float(re.findall(r"true coverage +([\d.]+)% at 2 s", done.stdout)[0]) < 94
    assert "mean volume" in done.stdout
