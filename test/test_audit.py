"""The tally of outcomes, on streams whose true shares are known."""

import json
import math
import pickle
from dataclasses import asdict

import numpy as np
import pytest
from scipy.signal import lfilter
from scipy.stats import binomtest, norm

from prs_node import Forecaster
from prs_node.forecast.tally import SEEN_BEFORE, Outcomes, Paths, Tally

HORIZONS = np.array([2.0])
IDS = [f"track {slot}" for slot in range(1000)]


def outcomes(held, time=1.0, **given):
    """Return one outcome of each of the first tracks, which keep on at 1 m/s."""
    held = np.asarray(held)
    plain = {
        "horizons": 0,
        "labels": 0,
        "kinds": SEEN_BEFORE,
        "slots": np.arange(len(held)),
        "times": time,
        "ok": True,
        "held": held,
        "outside": np.where(held, -1.0, 1.0),
        "areas": 1.0,
        "velocities": 1 + 0j,
        "moves": 2 + 0j,
    }
    ids = given.pop("track_ids", IDS)
    columns = {name: np.full(len(held), value) for name, value in (plain | given).items()}
    return Outcomes(track_ids=ids, **columns)


def details_of(tally, labels=()):
    return tally.audit(HORIZONS, labels, Paths()).details


def stream(rng, coverage, tracks, ticks, *, overlap=0.0, own=0.0, spells=0.0):
    """Return (ticks, tracks) of hits. The keywords are shares of the errors' variance.

    They are of five forecasts in a row of one track, of each track for good, and of all tracks
    for about ten ticks.
    """
    steps = lfilter(np.ones(5) / 5**0.5, 1, rng.normal(size=(ticks + 5, tracks)), axis=0)[5:]
    weather = lfilter([0.19**0.5], [1, -0.9], rng.normal(size=ticks + 50))[50:, None]
    errors = overlap**0.5 * steps + own**0.5 * rng.normal(size=tracks) + spells**0.5 * weather
    errors += (1 - overlap - own - spells) ** 0.5 * rng.normal(size=(ticks, tracks))
    return errors < norm.ppf(coverage)


@pytest.mark.parametrize(
    ("coverage", "tracks", "ticks", "causes"),
    [
        (0.9, 1, 500, {"overlap": 1.0}),
        (0.9, 40, 100, {"overlap": 0.7, "own": 0.3}),
        (0.9, 40, 600, {"spells": 0.4}),
        (0.9, 40, 600, {"overlap": 0.4, "own": 0.15, "spells": 0.3}),
        (0.995, 10, 300, {"overlap": 1.0}),
    ],
    ids=["one track", "unlike tracks", "spells", "all at once", "rare misses"],
)
def test_the_interval_covers_as_often_as_it_says_and_the_binomial_does_not(
    coverage, tracks, ticks, causes
):
    rng, runs = np.random.default_rng(0), 100
    ours, binomial, shares, widths = 0, 0, [], []
    for _ in range(runs):
        held, tally = stream(rng, coverage, tracks, ticks, **causes), Tally(coverage)
        # One message for each horizon's length keeps the test quick.
        for first in range(0, ticks, 5):
            times = np.repeat(1 + 0.4 * np.arange(first, first + 5), tracks)
            slots = np.tile(np.arange(tracks), 5)
            tally.add(outcomes(held[first : first + 5].ravel(), times, slots=slots), HORIZONS)
        share = details_of(tally).horizons[0].ok
        low, high = binomtest(int(held.sum()), held.size).proportion_ci()
        ours += share.low <= coverage <= share.high
        binomial += low <= coverage <= high
        shares.append(share.held)
        widths.append(share.high - share.low)
    least = 0.95 - 2.5 * math.sqrt(0.95 * 0.05 / runs)
    assert binomial / runs < least <= ours / runs
    assert np.median(widths) < 1.7 * 2 * 1.96 * np.std(shares)


def test_overlapping_forecasts_without_a_miss_do_not_pass_for_independent():
    tally = Tally(0.99)
    for tick in range(500):
        tally.add(outcomes([True], 1 + 0.2 * tick), HORIZONS)
    share = details_of(tally).horizons[0].ok
    assert share.high == 1
    assert share.low <= binomtest(50, 50).proportion_ci().low


def test_generous_sets_do_not_hide_that_the_ok_sets_fall_short():
    rng, tally = np.random.default_rng(0), Tally(0.999)
    for tick in range(100):
        ok = tick >= 70
        held = rng.random(1000) >= 0.004 * ok
        tally.add(outcomes(held, 1.0 + 2 * tick, ok=ok, areas=1.0 if ok else 11.0), HORIZONS)
    audit = tally.audit(HORIZONS, [], Paths())
    (pooled,), (apart,) = audit.horizons, audit.details.horizons
    assert (pooled.outcomes, pooled.few_samples) == (100_000, 70_000)
    assert (pooled.mean_area, pooled.ok_mean_area) == (8, 1)
    assert pooled.held == pytest.approx(1 - apart.ok.misses / 100_000)
    assert apart.ok.low < 0.996 < apart.ok.high < 0.999
    assert (apart.few_samples.held, apart.few_samples.outcomes) == (1, 70_000)
    assert sum(group.share.outcomes for group in apart.groups) == 30_000


@pytest.mark.parametrize("speed", [0.002, 1.3, 250.0], ids=["insects", "people", "aircraft"])
def test_manoeuvres_are_told_apart_at_any_speed(speed):
    cases = {
        "kept on": (1, 1.2 * np.exp(0.7j), 50),
        "stood": (0.01, -0.05, 200),
        "started": (0.02, 0.8j, 3),
        "stopped": (1, 0.1, 4),
        "turned": (1j, 1j * np.exp(-0.9j), 5),
        "unknown": (1, math.nan, 6),
    }
    before, after, counts = zip(*cases.values(), strict=True)
    velocities, moves = speed * np.repeat(before, counts), 2 * speed * np.repeat(after, counts)
    tally, held = Tally(0.9), np.repeat(list(cases), counts) != "started"
    tally.add(outcomes(held, velocities=velocities, moves=moves), HORIZONS)
    found = details_of(tally).horizons[0].manoeuvres
    assert {name: (each.outcomes, each.held) for name, each in found.items()} == {
        name: (count, name != "started") for name, (_, _, count) in cases.items()
    }


def test_people_do_not_count_as_standing_beside_cars():
    tally, speeds = Tally(0.9), np.array([1, 1, 20, 20], complex)
    both = outcomes([True, False] * 2, labels=[1, 1, 2, 2], velocities=speeds, moves=2 * speeds)
    tally.add(both, HORIZONS)
    (row,) = details_of(tally, ["person", "car"]).horizons
    assert list(row.manoeuvres) == ["kept on"]
    assert [(each.label, each.share.held) for each in row.groups] == [("person", 0.5), ("car", 0.5)]


@pytest.mark.parametrize("unit", [1e-4, 1.0, 1e4])
def test_how_far_outside_the_misses_lay(unit):
    tally, outside = Tally(0.9), unit * np.random.default_rng(0).normal(size=1000)
    tally.add(outcomes(outside <= 0, outside=outside), HORIZONS)
    (row,) = details_of(tally).horizons
    true = np.quantile(outside[outside > 0], [0.5, 0.9], method="inverted_cdf")
    ratios = np.array([row.median_miss, row.ninetieth_percentile_miss]) / true
    assert ((ratios >= 1) & (ratios < 1.091)).all()
    assert row.ok.farthest_miss == outside.max()


def test_the_worst_track_is_remembered_while_ids_pass_and_memory_stays_flat():
    rng, tally, sizes = np.random.default_rng(0), Tally(0.9), []
    for tick in range(600):
        ids = [f"{tick // 3:04}-{slot:03}" for slot in range(100)]
        held, outside = rng.random(100) < 0.9, np.ones(100)
        if tick < 15 or 30 <= tick < 45:
            slot = 7 if tick < 15 else 9
            ids[slot], held[slot], outside[slot] = "erratic", False, 5.0 if tick == 4 else 1.0
        tally.add(outcomes(held, 100.0 + tick, track_ids=ids, outside=outside), HORIZONS)
        if tick in (99, 599):
            sizes.append(len(pickle.dumps(tally)))
    worst = details_of(tally).worst_tracks
    assert tuple(asdict(worst[0]).values()) == ("erratic", 30, 30, 5.0, 104.0)
    assert all(each.outcomes == 3 for each in worst[1:])
    assert sizes[1] < 1.01 * sizes[0]


def test_weights_change_the_share_and_widen_the_interval_but_not_the_counts():
    held, plain, weighted = np.arange(1000) >= 100, Tally(0.9), Tally(0.9)
    plain.add(outcomes(held), HORIZONS)
    weighted.add(outcomes(held), HORIZONS, np.where(held, 1.0, 9.0))
    before, after = (details_of(each).horizons[0].ok for each in (plain, weighted))
    assert (before.held, after.held, after.outcomes, after.misses) == (0.9, 0.5, 1000, 100)
    assert after.high - after.low > 2 * (before.high - before.low)


def test_a_forecasters_audit_names_its_labels_and_later_outcomes_do_not_change_it():
    rng, forecaster, audits = np.random.default_rng(0), Forecaster(horizon=1.0, step=1.0), []
    for tick in range(120):
        places = np.c_[np.full(10, 0.5 * tick), 9 * np.arange(10)] + rng.normal(0, 0.03, (10, 2))
        forecaster.observe(1 + 0.5 * tick, range(10), places, ["dog", "cat"] * 5)
        if tick == 60:
            audits = [forecaster.audit().built_in for _ in range(2)]
            early = repr(audits[0].details)
    assert repr(audits[1].details) == early != repr(forecaster.audit().built_in.details)
    assert {"dog", "cat"} <= {group.label for group in audits[1].details.horizons[0].groups}
    assert json.loads(json.dumps(asdict(forecaster.audit())))["built_in"]["horizons"]
