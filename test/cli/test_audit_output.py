"""The audit as text, as a file and as a picture."""

import json
import re
from types import SimpleNamespace

import numpy as np
import pytest
from checks import cloud, prs
from messages import pose_array, write_bag

from prs_node.cli.audit import audit_tables
from prs_node.engine.audit import Judge
from prs_node.forecast.tally import SEEN_BEFORE, Outcomes, Paths, Tally
from prs_node.plots.audit import draw_audit
from prs_node.plots.figures import new_figure
from prs_node.plots.moments import Moment, Outline, Sighting
from prs_node.records import SECOND

SQUARE = np.array([[-1.0, -1], [1, -1], [1, 1], [-1, 1]])
NO_PATHS = Paths()


def audit_with(coverage, misses, *, ticks=100, area=1.0, lost=0, paths=NO_PATHS, name="a", ok=True):
    """Return the audit of 1,000 tracks, of which `misses` are missed at each tick."""
    tally, slots, horizons = Tally(coverage), np.arange(1000), np.array([1.0])
    ids, zeros, ones = [f"{name}{slot}" for slot in slots], 0 * slots, np.ones(1000)
    for tick in range(ticks):
        held = np.roll(slots >= misses, 7 * tick)
        which = zeros, zeros + 1, zeros + SEEN_BEFORE, slots, ids, ones + tick
        verdicts = np.full(1000, ok), held, 0.5 - held, area * ones
        tally.add(Outcomes(*which, *verdicts, ones + 0j, ones + 0j), horizons)
    tally.lose(np.zeros(lost, int))
    return tally.audit(horizons, [name], paths)


def text_of(coverage, misses, **more):
    return "\n".join(audit_tables(audit_with(coverage, misses, **more), coverage))


@pytest.fixture
def commuters(tmp_path):
    """Return the arguments for 12 people who each stand for 10 s and walk for 10 s, in turns."""
    rng, times = np.random.default_rng(0), np.arange(0, 80, 0.5)
    rows = []
    for person in range(12):
        x = np.cumsum(0.6 * ((times + 1.7 * person) % 20 < 10)) + rng.normal(0, 0.01, len(times))
        y = 9 * person + rng.normal(0, 0.01, len(times))
        rows += [f"{1 + t},p{person},{a},{b}" for t, a, b in zip(times, x, y, strict=True)]
    (tmp_path / "people.csv").write_text("\n".join(["time,id,x,y", *rows]))
    return "replay", tmp_path / "people.csv", "--horizon", 1, "--step", 1, "--coverage", 0.8


def test_people_who_start_are_shown_and_the_file_says_the_same(commuters, tmp_path):
    done = prs(*commuters, "--audit", tmp_path / "audit.json")
    written = json.loads((tmp_path / "audit.json").read_text(), parse_constant=pytest.fail)
    (row,) = written["built_in"]["horizons"]
    started = row["manoeuvres"]["started"]
    assert started["high"] < 0.5 < row["ok"]["low"]
    assert re.search(rf"started +{started['held']:.3f} .* short", done.out)
    assert "min_growth" in done.out
    assert "min_growth" in " ".join(written["warnings"])
    assert (written["format_version"], written["settings"]["coverage"]) == (1, 0.8)
    assert row["ok"]["outcomes"] + row["few_samples"]["outcomes"] == row["outcomes"]
    assert sum(each["outcomes"] for each in row["manoeuvres"].values()) == row["ok"]["outcomes"]
    assert row["uncalibrated_held"] is None


def test_the_file_is_replaced_only_with_force_and_by_a_whole_one(commuters, tmp_path):
    path = tmp_path / "audit.json"
    path.write_text("mine")
    assert "--force" in prs(*commuters, "--audit", path).err
    assert prs(*commuters, "--audit", path, "--force", "--x", "nothing").code == 2
    assert path.read_text() == "mine"
    assert prs(*commuters, "--audit", path, "--force").code == 0
    assert json.loads(path.read_text())["input"] == "people.csv"
    assert sorted(each.name for each in tmp_path.iterdir()) == ["audit.json", "people.csv"]


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("replay people.csv --audit people.csv --force", "is the input"),
        ("replay people.csv --audit . --force", "is a folder"),
        ("replay people.csv --audit no/audit.json", "folder does not exist"),
        ("replay people.csv --audit a.png --plot a.png", "name of its own"),
        ("replay people.csv --audit kept --calibration-file kept --force", "name of its own"),
        ("replay bag --audit a.json --live", "does nothing with --live"),
        ("replay bag --audit a.json", "--observations"),
        ("demo --audit a.json", "needs --tracks"),
    ],
)
def test_refusals_name_their_cause(commuters, tmp_path, monkeypatch, words, cause):
    monkeypatch.chdir(tmp_path)
    write_bag(tmp_path / "bag", [("/cloud", 1, pose_array(cloud()))])
    done = prs(*words.split())
    assert (done.code, cause in done.err) == (2, True), done.err


def test_a_shortfall_has_enough_digits_and_a_warning():
    assert re.search(r"0\.999 +0\.99600 +0\.99\d{3} to 0\.99\d{3} .* short", text_of(0.999, 4))
    assert "Warning: The ok sets fall short" in text_of(0.999, 4)
    assert "Warning: The ok sets may fall short" in text_of(0.999, 2, ticks=1)
    assert "Warning" not in text_of(0.999, 1)


def test_lost_outcomes_short_paths_and_a_run_without_ok_sets_are_warned_of():
    assert "Warning: 80% of the outcomes at 1 s were lost" in text_of(0.9, 100, lost=400_000)
    assert "Warning: Whole paths fall short" in text_of(0.9, 10, paths=Paths(5000, 4000, 0))
    assert "Warning: No ok set was judged" in text_of(0.9, 0, ok=False)


def test_columns_stay_apart_and_names_stay_text():
    text = text_of(0.9, 500, ticks=3, area=123_456_789_012.0, name="\x1b[2J\n" + "x" * 200)
    row = re.split("  +", text.splitlines()[3].strip())
    assert row[:3] + row[4:6] == ["1 s", "0.9", "0.500", "3,000", "123,456,789,012 m²"]
    assert "\x1b" not in text
    assert "  ?[2J?xxx" in text


def test_the_plot_shows_a_doubled_miss_rate_the_lost_share_and_the_paths():
    panels = new_figure(4, 6).subplots(3)
    draw_audit(panels, audit_with(0.999, 2, lost=400_000, paths=Paths(1000, 990, 0)), 0.999)
    lines = {each.get_label(): each.get_ydata()[0] for each in panels[0].lines}
    assert lines == pytest.approx({"allowed": 0.001, "ok sets": 0.002, "whole paths": 0.01})
    low, high = panels[0].transData.transform([(1, 0.001), (1, 0.002)])[:, 1]
    assert high - low > 0.05 * panels[0].bbox.height
    assert panels[1].lines[0].get_ydata()[0] == 0.8


def test_a_miss_is_marked_only_where_the_track_was_seen_outside_all_of_its_polygons():
    def path(*xs):
        return [Sighting(10.0 + 2 * step, np.array([x, 0.0])) for step, x in enumerate(xs)]

    paths = {"in": path(0, 1.8), "out": path(0, 3), "forked": path(0, 10), "ended": path(7)}
    outlines = [Outline(name, 10.0, 1.0, SQUARE) for name in paths]
    outlines.append(Outline("forked", 10.0, 1.0, SQUARE + np.array([5, 0])))
    assert Moment(0.0, outlines, paths).misses().tolist() == [[1.5, 0]]


def test_a_subscriber_judges_sets_and_whole_paths():
    def message(stamp, horizon, reach):
        """Return the set x <= reach."""
        return SimpleNamespace(
            track_id="ann",
            stamp=SimpleNamespace(sec=stamp, nanosec=0),
            horizon=SimpleNamespace(sec=horizon, nanosec=0),
            polygons=[SimpleNamespace(half_planes=[SimpleNamespace(a=1, b=0, c=reach)])],
            **{"area": 1.0, "joint": True, "status": 0, "STATUS_OK": 0, "STATUS_STALE": 2},
        )

    seconds = np.arange(1, 7)
    judge = Judge(list(seconds * SECOND), ["ann"] * 6, np.c_[seconds, 0 * seconds], ["person"] * 6)
    for stamp in range(1, 7):
        for horizon in (0, 1, 2):
            judge.add(message(stamp, horizon, 4.75 if (stamp, horizon) == (3, 2) else 9))
    audit = judge.audit().main
    assert [(row.outcomes, row.held, row.lost) for row in audit.horizons] == [
        (5, 1, 1),
        (4, 0.75, 2),
    ]
    assert (audit.paths, audit.paths_held, audit.paths_lost) == (4, 0.75, 2)
    last = audit.details.horizons[-1]
    assert last.ok.farthest_miss == 0.25
    assert {name: each.outcomes for name, each in last.manoeuvres.items()} == {
        "kept on": 3,
        "unknown": 1,
    }
    assert {group.label for group in last.groups} == {"person"}
