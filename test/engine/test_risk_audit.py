"""The audit of the risk, on objects whose true distribution is known."""

import math

import numpy as np
import pytest
from shapely import Point, affinity, box

from prs_node.engine.probes import touched
from prs_node.engine.risk_audit import RiskAudit
from prs_node.engine.risk_tally import RiskTally
from prs_node.engine.sightings import Sightings
from prs_node.planning.packed import Packed
from prs_node.records import SECOND
from prs_node.records.set_arrays import LEVELS
from prs_node.settings import NodeSettings

START = 1_700_000_000 * SECOND


def gaussians(stamp, centres, deviation):
    """Return round Gaussians for one second after the stamp."""
    count, shares = len(centres), np.float32(LEVELS)
    corners = deviation * np.array([[2.0, 2], [-2, 2], [-2, -2], [2, -2]])

    def each(value, kind):
        return np.array([value] * count, kind)

    return Packed(
        *(each(1, "u4"), each([0] * 4, "f4"), each(stamp, "i8"), each(SECOND, "i8")),
        *(each(0.9, "f4"), each(0, "u1"), each(0, "u1"), each(0, "u1"), each(0, "f4")),
        *(each(0, "u4"), each(1, "u1"), np.empty((0, 2)), np.empty(0), np.empty(0, "f4")),
        *(centres, each(1, "f4"), each([deviation**2, 0, deviation**2], "f4"), each([0, 0], "f4")),
        *(each(4, "u1"), np.tile(corners, (count, 1)), shares),
        np.sqrt(-2 * np.log(1 - shares))[None],
    )


def audited(claimed=1.0, *, scale=1.0, ending=0.0, strangers=0, radius=None, rounds=150):
    """Twelve objects land about their centres with a deviation of `scale`, and are then gone."""
    rng, audit = np.random.default_rng(0), RiskAudit(NodeSettings(), radius)
    for number in range(rounds):
        stamp, ids = START + 2 * number * SECOND, [f"{number} {k}" for k in range(12 + strangers)]
        centres = scale * rng.uniform(0, 60, (len(ids), 2))
        audit.see(stamp, ids[:12], centres[:12])
        audit.probe(ids[:12], gaussians(stamp, centres[:12], claimed * scale))
        stays = rng.random(len(ids)) >= ending
        landed = centres + rng.normal(0, scale, centres.shape)
        audit.see(stamp + SECOND, np.array(ids)[stays].tolist(), landed[stays])
    return audit.report()


def assert_true_to_its_word(report):
    bands = [band for band in report.bands[1:] if band.contacts >= 30]
    assert len(bands) >= 3
    for band in bands:  # The levels follow a Gaussian to within about a fifth.
        assert band.low / 1.2 < band.said < 1.2 * band.high, band
    assert not any(band.verdict for band in report.bands)


@pytest.mark.parametrize("scale", [0.01, 300.0])
def test_a_true_risk_passes_at_any_scale(scale):
    report = audited(scale=scale)
    assert_true_to_its_word(report)
    assert report.radius == pytest.approx(scale * math.sqrt(-2 * math.log(0.1)) / 2, rel=1e-3)
    assert (report.lost_share, report.untracked_contacts) == (0, 0)


def test_sets_that_are_too_narrow_are_found_out():
    bands = audited(claimed=0.4, radius=0.5).bands
    assert [band.verdict for band in bands[:2]] == ["too low"] * 2
    assert bands[-1].verdict == "too high"


def test_objects_that_end_are_in_neither_the_risk_nor_the_contacts():
    report = audited(ending=0.6, rounds=300)
    assert_true_to_its_word(report)
    assert report.lost_share == pytest.approx(0.6, abs=0.03)


def test_objects_that_appear_are_counted_apart():
    report = audited(strangers=40)
    assert_true_to_its_word(report)
    assert report.untracked_contacts > 0.2 * report.contacts


def test_a_recording_that_starts_over_is_not_judged_by_its_second_run():
    audit, here = RiskAudit(NodeSettings()), np.zeros((1, 2))
    for place in (here, here + 100):
        for number in range(10):
            audit.see(stamp := START + number * SECOND // 2, ["ann"], place)
            audit.probe(["ann"], gaussians(stamp, place, 0.1))
    report = audit.report()
    assert report.bands[-1].happened > 0.9
    assert report.lost_share == 0


def test_nothing_is_reported_when_no_probe_came_due():
    assert audited(ending=1.0, rounds=3) is None


def test_positions_are_joined_across_a_short_silence_only():
    sightings = Sightings()
    for seconds, ids in ((4, ["slow"]), (0, ["ends", "slow", "on"]), (2, ["on", "new"])):
        sightings.add(seconds * SECOND, ids, np.full((len(ids), 3), float(seconds)))
    names, positions = sightings.at(SECOND // 2, gap=3.6 * SECOND)
    assert (names, positions.tolist()) == (["on"], [[0.5] * 3])
    assert sorted(sightings.at(2 * SECOND, gap=SECOND)[0]) == ["new", "on"]
    assert sightings.at(9 * SECOND, gap=SECOND)[0] == []


@pytest.mark.parametrize("dimensions", [2, 3])
@pytest.mark.parametrize("yaw", [0.7, math.nan])
def test_contact_is_by_the_distance_to_the_footprint(dimensions, yaw):
    points = np.random.default_rng(0).uniform(-3, 3, (400, dimensions))
    shape = Point(0, 0).buffer(math.hypot(2, 0.5), 256)
    if not math.isnan(yaw):
        shape = affinity.rotate(box(-2, -0.5, 2, 0.5), yaw, use_radians=True)
    above = np.maximum(abs(points[:, 2]) - 1, 0) if dimensions == 3 else 0
    distances = np.hypot([shape.distance(Point(*each[:2])) for each in points], above)
    hit = touched(points + 5, 0.6, np.full((1, dimensions), 5.0), np.array([[4, 1, yaw, 2]]))
    assert hit.any()
    assert hit.tolist() == (distances <= 0.6).tolist()


def test_the_interval_allows_for_probes_that_share_their_fate():
    rng, held = np.random.default_rng(0), 0
    for _ in range(40):
        tally = RiskTally()
        for _ in range(50):
            hit = np.repeat(rng.random(4) < 0.2, 20)
            tally.add(True, np.full(80, 0.2), hit, np.repeat(np.arange(4), 20), 4)
        band = tally.bands(True)[4]
        held += band.low <= 0.2 <= band.high
    assert held >= 35  # A binomial interval would hold about 14.
