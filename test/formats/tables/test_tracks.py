import io
import json

import numpy as np
import pandas as pd
import pytest
from tabular import POINTS, rows, short
from tabular import read_tracks as read

from prs_node import PrsError
from prs_node.formats.tables.table import Choices
from prs_node.formats.tables.tracks import read_tracks

STEPS = np.arange(40)


def test_rows_are_sorted_and_ids_have_one_spelling():
    lines = ["2,1.0,car,5,6", "1,1,car,1,2", "1,007,dog,3,4", "3,1.000e+00,car,7,8"]
    lines += ["3,9007199254740993,car,9,9", "4,,car,1,1", "nan,1,car,1,1", "5,1,car,inf,1"]
    found = read("\n".join(["t,track_id,class,x,y", *lines]))
    assert found.times.tolist() == [1, 1, 2, 3, 3]
    assert found.ids == ["1", "007", "1", "1", "9007199254740993"]
    assert found.labels == ["car", "dog", "car", "car", "car"]
    assert found.positions[:, 0].tolist() == [1, 3, 5, 7, 9]
    assert found.skipped == {"not finite": [8, 9], "the id is empty": [7]}
    assert list(found.columns.values()) == ["t", "track_id", "x", "y", "class"]


@pytest.mark.parametrize(
    ("head", "cell", "step"),
    [
        *((name, "{i}", 1e-3) for name in ("time_ms", "t [ms]", "timeMs", "Time (msec)", "tms")),
        ("timestamp_ns", "{i}", 1e-9),
        ("time (\u00b5s)", "{i}", 1e-6),
        ("stamp", "17500000000{i:02}", 1e-3),
        ("frame,time", "7,{i}", 1),
        ("frame_id,stamp.sec,stamp.nanosec", "map,5,{i}000000", 1e-3),
        ("time", "2026-03-01T10:00:{i:02}.5Z", 1),
        ("datetime", "2026-03-01 10:{i:02}:00+01:00", 60),
        ("Date,Time", "01.03.2026,10:00:{i:02}", 1),
        ("time", "10:00:00.{i:03}", 1e-3),
        ("time", "3/4/2026 1:00:{i:02} PM", 1),
        ("time", "46000.5000{i:02}", 0.0864),
    ],
)
def test_times_become_seconds(head, cell, step):
    found = read(f"{head},id,x_mm,y_mm\n" + rows(cell + ",a,{x},{y}"))
    np.testing.assert_allclose(found.times - found.times[0], STEPS * step, atol=step / 1000)
    np.testing.assert_allclose(found.positions, POINTS / 1000)
    assert found.ids == ["a"] * 40


@pytest.mark.parametrize("date", ["14/03/2026", "3/14/26", "14 Mar 2026", "March 14, 2026"])
def test_spellings_of_dates(date):
    assert read(f"t;x;y\n{date} 10:00;1;2").times[0] == pd.Timestamp("2026-03-14T10Z").timestamp()


def test_time_zones_count():
    found = read("time,x,y\n1970-01-01T01:30:05+01:30,1,2\n1970-01-01T00:00:04Z,1,2\nsoon,1,2\n")
    assert (found.times.tolist(), found.ids) == ([4, 5], None)
    assert found.skipped == {"time is not a time": [4]}


def test_frames_that_step_by_ten_are_those_of_the_crowds():
    text = rows("{i}0.0\t1.0\t{x}\t{y}\n{i}0.0\t2.0\t{y}\t{x}")
    for choices in ({}, {"time": "0", "id": "1", "x": "2", "y": "3"}):
        found = read(text, **choices)
        np.testing.assert_allclose(found.times[::2], STEPS * 0.4)
        assert found.ids[:2] == ["1", "2"]
        assert "0.04 s a frame" in found.notes[0]
    assert read(text, time_scale=0.1).times[-1] == 39
    assert read(rows("{i}.5 1 {x} {y}")).times[-1] == 39.5


@pytest.mark.parametrize(
    ("title", "rate"),
    [
        ("# frame rate: 12.5", 12.5),
        ("# camera 2, 1920 x 1080, 30 fps", 30),
        ("FPS=29,97", 29.97),
        ("% Sampling frequency [Hz]: 50", 50),
        ("Trajectories\n200", 200),
    ],
)
def test_frames_take_the_rate_that_the_file_states(title, rate):
    text = f"{title}\nframe;id;x;y\n" + rows("{i};1;{x};{y}")
    found = read(text)
    np.testing.assert_allclose(found.times, STEPS / rate)
    assert f"{rate} frames a second" in found.notes[-1]
    assert read(text, time_scale=2).times[-1] == 78
    assert read(text.replace("frame;", "t;")).times[-1] == 39


def test_a_frame_rate_among_the_members_of_json():
    records = [{"frame": i, "x": x, "y": y} for i, (x, y) in enumerate(POINTS.tolist())]
    assert read(json.dumps({"fps": 13, "tracks": records})).times[-1] == 3


@pytest.mark.parametrize(
    "title", ["# 25 fps, thinned to 5 fps", "# low-pass at 6 Hz", "# fps: 0", "# fps: 30000/1001"]
)
def test_a_doubtful_frame_rate_is_asked_for(title):
    with pytest.raises(PrsError, match="--time-scale"):
        read(f"{title}\nframe,id,x,y\n" + rows("{i},1,{x},{y}"))


def test_other_formats():
    when = pd.date_range("2026-01-01", periods=40, freq="250ms", tz="Europe/Berlin")
    frame = pd.DataFrame({"time": when, "id": STEPS % 2 * 1.0, "x": STEPS, "y": 1.5})
    frame.to_parquet(file := io.BytesIO())
    texts = [
        frame.to_json(date_format="iso"),
        frame.to_json(orient="records", lines=True, date_format="iso"),
        frame.to_csv(sep=";", decimal=","),
    ]
    for data in (file.getvalue(), *texts):
        found = read(data)
        np.testing.assert_allclose(found.times - when[0].timestamp(), STEPS / 4, atol=1e-6)
        assert found.ids == ["0", "1"] * 20


@pytest.mark.parametrize(
    ("text", "choices", "cause"),
    [
        (rows("{i} 1 {x} {y}"), {}, "frames.*--time-scale"),
        ("frame,id,x,y\n" + rows("{i}0,1,{x},{y}"), {}, "frames.*--time-scale"),
        (rows("{i} {x} {y} 1.5"), {}, "no header; choose with --time, --id"),
        ("id,x,y\n1,2,3", {}, "--time"),
        ("send_time,receive_time,x,y\n1,2,3,4", {}, "several columns could be the time"),
        ("t,x,y\n01/02/2026 23:00,1,2\n02/02/2026 1:00,1,2", {}, "the day or with the month"),
        ("t,x,y\nnoon,1,2", {}, "neither a number nor a time"),
        ("t,x,y\n1,2,3", {"time_scale": 0}, "above 0"),
        ("t,x,y\n1,2,3", {"id": "x"}, "--x and --y|different columns"),
    ],
    ids=short,
)
def test_what_is_unclear_is_refused(text, choices, cause):
    with pytest.raises(PrsError, match=cause):
        read(text, **choices)


@pytest.mark.parametrize(
    ("name", "choices", "columns", "scale"),
    [
        ("pedestrians/students003.txt", {}, (0, 1, 2, 3), 0.04),
        ("objects/vehicles.csv", {"time_scale": 0.05}, (1, 0, 3, 4), 0.05),
        (
            "tables/aircraft_no_header.csv",
            {"time": "0", "id": "1", "x": "2", "y": "3"},
            range(4),
            1,
        ),
    ],
)
def test_real_tracks(name, choices, columns, scale, recordings):
    separator = "," if name.endswith("csv") else None
    plain = np.loadtxt(recordings / name, usecols=columns, delimiter=separator, comments="id")
    plain = plain[np.argsort(plain[:, 0], kind="stable")]
    found = read_tracks(str(recordings / name), Choices(**choices))
    assert found.times.tolist() == (plain[:, 0] * scale).tolist()
    assert found.ids == [str(int(number)) for number in plain[:, 1]]
    assert found.positions.tolist() == plain[:, 2:].tolist()
