"""The calibration file."""

import os
import zlib

import numpy as np
import pytest
from forecasting import fed, walkers
from hypothesis import given
from hypothesis import strategies as st

from prs_node import Forecaster, PrsError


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
    assert np.isfinite(fed(walkers(2), 0.8, forecaster).issue().sets.values[12:34]).all()


def test_other_settings_are_named_and_a_refusal_changes_nothing(saved, tmp_path):
    with pytest.raises(PrsError, match=r"other settings: coverage 0.9 \(now 0.8\)"):
        Forecaster.load(saved[1], coverage=0.8)
    forecaster = fed(walkers(2), 2)
    with pytest.raises(PrsError, match="joint True"):
        forecaster.restore(saved[1])
    assert forecaster.track_ids == ["0", "1"]
    with pytest.raises(PrsError, match="No such file"):
        Forecaster.load(tmp_path / "absent")


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    (tmp_path / "f").write_text("old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(PrsError, match="No space left"):
        Forecaster().save(tmp_path / "f")
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("f", "old")]
