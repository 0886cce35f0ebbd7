"""The calibration file."""

import os
import zlib
from pathlib import Path

import numpy as np
import pytest
from forecasting import fed, walkers
from hypothesis import given
from hypothesis import strategies as st

from prs_node import Forecaster, PrsError
from prs_node.drafts import draft_folder
from prs_node.settings import ForecastSettings


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    forecaster, path = (
        Forecaster(horizon=2.0, step=1.0, joint=True),
        tmp_path_factory.mktemp("a") / "f",
    )
    for frame in walkers(10).frames(20):
        forecaster.observe(*frame[:4])
        for name, place in zip(frame.ids, frame.positions, strict=True):
            forecaster.predict(name, np.tile(place, (1, 2, 1)))
    forecaster.save(path)
    return forecaster, path


def test_a_loaded_forecaster_answers_as_the_saved_one(saved, tmp_path):
    original, path = saved
    loaded = Forecaster.load(path)
    loaded.save(tmp_path / "again")
    assert (tmp_path / "again").read_bytes() == path.read_bytes()
    assert Forecaster.load(path, margin=0.5).settings.margin == 0.5
    original.forget_tracks()
    for forecaster in (original, loaded):
        fed(walkers(3, seed=1), 0.8, forecaster)
    for paths in (None, np.zeros((1, 2, 2))):
        ours, theirs = loaded.predict(0, paths)[1], original.predict(0, paths)[1]
        assert ours.status == "ok"
        assert ours.area == pytest.approx(theirs.area, rel=0.1)


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda data: b"", "is empty"),
        (lambda data: b"\x80\x04" + data, "no calibration file"),
        (lambda data: data[:-100], "damaged: its checksum"),
        (lambda data: data[:5000] + b"\xa5\x5a" + data[5002:], "damaged: its checksum"),
        (lambda data: data.replace(b"calibration 1", b"calibration 2"), "format version 2"),
    ],
)
def test_a_damaged_file_is_refused_with_the_cause(saved, tmp_path, spoil, cause):
    (tmp_path / "f").write_bytes(spoil(saved[1].read_bytes()))
    with pytest.raises(PrsError, match=cause):
        Forecaster.load(tmp_path / "f")


@given(st.integers(22, 1400), st.integers(0, 255))
def test_a_wrong_byte_under_a_right_checksum_is_refused_or_harmless(saved, at, byte):
    data, path = bytearray(saved[1].read_bytes()[:-4]), saved[1].with_name("g")
    data[at] = byte
    path.write_bytes(data + zlib.crc32(data).to_bytes(4, "little"))
    try:
        forecaster = Forecaster.load(path)
    except PrsError:
        return
    assert np.isfinite(fed(walkers(2), 0.8, forecaster).issue().sets.edges["vertex"]).all()


@pytest.mark.parametrize(
    "settings", [{"coverage": 0.8}, {"horizon": 1.0}, {"sides": 6}, {"max_polygons": 2}]
)
def test_a_file_serves_other_settings(saved, settings):
    loaded = fed(walkers(3, seed=1), 1.2, Forecaster.load(saved[1], joint=False, **settings))
    result = loaded.predict(0)[0]
    assert (result.status, result.coverage) == ("ok", settings.get("coverage", 0.9))


def test_a_file_keeps_the_outcomes_of_horizons_that_are_not_in_use(tmp_path):
    forecaster = fed(walkers(), 12)
    before = forecaster.predict(0)[1].sample_count
    forecaster.configure(ForecastSettings(horizon=0.7, step=0.7, coverage=0.99))
    forecaster.save(tmp_path / "f")
    loaded = Forecaster(horizon=2.0, step=1.0)
    loaded.restore(tmp_path / "f")
    after = fed(walkers(), 1.2, loaded).predict(0)[1]
    assert (after.status, after.sample_count >= before) == ("ok", True)


def test_a_file_of_version_1_serves_as_it_did():
    loaded = Forecaster.load(Path(__file__).parents[1] / "data" / "calibration_version_1.prs")
    for tick in range(6):
        loaded.observe(0.4 * tick, ["a"], [[0.5 * tick, 0]])
    results = loaded.predict("a")
    assert [each.status for each in results] == ["ok", "ok"]
    assert [each.area for each in results] == pytest.approx([1.039, 5.261], rel=0.01)


def test_a_refusal_changes_nothing(tmp_path):
    forecaster = fed(walkers(2), 2)
    with pytest.raises(PrsError, match="No such file"):
        forecaster.restore(tmp_path / "absent")
    assert forecaster.track_ids == ["0", "1"]


def test_a_save_clears_what_killed_ones_left_and_nothing_else(tmp_path):
    for name in (".prs-killed/new", ".prs-notes/mine.txt"):
        (tmp_path / name).parent.mkdir()
        (tmp_path / name).write_text("half")
    with draft_folder(tmp_path) as busy:
        (busy / "new").write_text("half")
        Forecaster().save(tmp_path / "f")
        assert {path.name for path in tmp_path.iterdir()} == {"f", ".prs-notes", busy.name}


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    (tmp_path / "f").write_text("old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(PrsError, match="No space left"):
        Forecaster().save(tmp_path / "f")
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("f", "old")]
