import json
import subprocess
import sys

import numpy as np
import pytest
from checks import PATIENT, cloud, prs
from PIL import Image

from prs_node import fit
from prs_node.limits import MAX_TABLE_BYTES


@pytest.fixture
def table(tmp_path):
    path = tmp_path / "$a_{b$ 名.csv"
    np.savetxt(path, cloud(), delimiter=",", header="x,y", comments="")
    return path


def test_json_equals_the_librarys_result(table):
    done = prs(
        "fit",
        "--adapt",
        "false",
        table,
        "--json",
        "--solver",
        "descent",
        "--sides",
        5,
        "--time-budget",
        1e-9,
    )
    assert json.loads(done.out) == fit(cloud(), sides=5, **PATIENT).to_dict()
    assert "x = x, y = y" in done.err


def test_the_printed_half_planes_are_exact_enough_in_utm(tmp_path):
    samples = cloud("normal") * 0.1 + [5e5, 5e6]
    np.save(tmp_path / "utm.npy", samples)
    lines = prs("fit", tmp_path / "utm.npy", "--solver", "descent").out.splitlines()[1:5]
    planes = np.array([line.split()[0:6:2] for line in lines])[:, :2].astype(float)
    offsets = [float(line.split()[-1]) for line in lines]
    assert (
        (samples @ planes.T <= offsets).all(axis=1) != fit(samples, **PATIENT).contains(samples)
    ).sum() <= 1


def test_standard_input_and_skipped_rows():
    command = [sys.executable, "-m", "prs_node", "fit", "-", "--json"]
    done = subprocess.run(
        command, input="x;y\n1,5;2\n?;1\n?;1\n3;4\n", capture_output=True, text=True
    )
    assert json.loads(done.stdout)["sample_count"] == 2
    assert "Skipped 2 rows (x is not a number): lines 3-4" in done.stderr


def test_a_picture_is_replaced_only_by_force(table, tmp_path):
    picture = tmp_path / "set.png"
    picture.write_text("mine")
    refused = prs("fit", table, "--plot", picture)
    assert (refused.code, picture.read_text()) == (2, "mine")
    assert "--force" in refused.err
    assert prs("fit", table, "--plot", picture, "--force", "--max-polygons", 3).code == 0
    assert Image.open(picture).width > 400


@pytest.mark.parametrize(
    "samples",
    [np.ones((9, 2)), np.full((9, 2), 5e6), cloud() * [1, 0]],
    ids=["point", "far point", "line"],
)
def test_flat_clouds_can_be_drawn(samples, tmp_path):
    np.save(tmp_path / "flat.npy", samples)
    assert prs("fit", tmp_path / "flat.npy", "--plot", tmp_path / "flat.svg").code == 0
    assert "<svg" in (tmp_path / "flat.svg").read_text()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--coverage", "90"], "coverage must be a number above 0 and below 1"),
        (["--sides", "many"], "sides must be a whole number from 3 to 16"),
        (["--plot", "a.txt"], "must end in"),
        (["--plot", "nowhere/a.png"], "folder does not exist"),
        (["--weight", "5"], "not a column"),
    ],
)
def test_refusals_exit_with_2(arguments, cause, table):
    done = prs("fit", table, "--json", *arguments)
    assert (done.code, done.out) == (2, "")
    assert cause in done.err


def test_missing_and_oversized_files(tmp_path):
    assert "does not exist" in prs("fit", tmp_path / "none.csv").err
    with open(tmp_path / "large.csv", "wb") as file:
        file.truncate(MAX_TABLE_BYTES + 1)
    assert "too large" in prs("fit", tmp_path / "large.csv").err


@pytest.mark.parametrize(
    ("name", "flags", "columns", "options"),
    [
        ("uwb/LS.csv", [], (1, 2), {"skiprows": 1}),
        ("uwb/errors.csv", [], (1, 2), {"skiprows": 1}),
        ("uwb/trajectory.csv", [], (1, 2), {"skiprows": 1}),
        ("pedestrians/zara02_errors.csv", [], (0, 1), {"skiprows": 1}),
        ("tables/rostopic_echo_pose.csv", [], (4, 5), {"skiprows": 1}),
        ("tables/aircraft_no_header.csv", ["--x", 2, "--y", 3], (2, 3), {}),
        ("tables/rocket_landings.txt", ["--x", "x_impact", "--y", "y_impact"], None, {}),
        *(
            (f"pedestrians/{name}.txt", ["--x", 2, "--y", 3], (2, 3), {"delimiter": None})
            for name in ("crowds_zara01", "crowds_zara02", "students003")
        ),
    ],
)
def test_real_tables(name, flags, columns, options, recordings):
    path = recordings / name
    if columns:
        samples = np.loadtxt(path, usecols=columns, **{"delimiter": ",", **options})
    else:
        samples = [
            (row["x_impact"], row["y_impact"])
            for row in map(json.loads, path.read_text().splitlines())
        ]
    assert (
        json.loads(prs("fit", path, *flags, "--json", "--solver", "descent").out)
        == fit(samples, **PATIENT).to_dict()
    )
    if flags:
        assert "choose with --x and --y" in prs("fit", path).err


def test_many_skipped_rows_take_one_short_line(tmp_path):
    (tmp_path / "gaps.csv").write_text("t,x,y\n" + "1,,\n1,2,3\n1,0,0\n" * 5000)
    done = prs("fit", tmp_path / "gaps.csv", "--skip-zeros", "--solver", "box")
    assert "Skipped 5,000 rows (x is empty): lines 2, 5, 8," in done.err
    assert "Skipped 5,000 rows (x and y are 0)" in done.err
    assert "and 4,990 more" in done.err
    assert len(done.err) < 400


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        (np.c_[cloud(count=20), np.ones(20)], "too few to certify more"),
        (np.c_[cloud(), np.arange(1000) < 4], "effective sample size of 4"),
        (np.tile(np.c_[cloud(count=10), np.ones(10)], (50, 1)), "only 10 of the samples"),
        (np.c_[cloud() * [1, 0], np.ones(1000)], "lie on one line"),
    ],
)
def test_few_samples_comes_with_its_cause(rows, cause, tmp_path):
    np.savetxt(tmp_path / "few.csv", rows, delimiter=",", header="x,y,weight", comments="")
    assert (
        cause
        in prs("fit", tmp_path / "few.csv", *["--weight", "weight"] * (not rows[:, 2].all())).out
    )
