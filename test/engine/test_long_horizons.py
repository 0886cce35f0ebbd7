"""Rare reports and horizons up to an hour, in the engine and the replay."""

from itertools import pairwise

import numpy as np
import pytest

from prs_node.engine.engine import open_channel
from prs_node.engine.replay import Replay
from prs_node.formats.messages.keepout import KeepoutView
from prs_node.formats.messages.tracks import TRACK_ARRAY, encode_tracks
from prs_node.records import SECOND
from prs_node.settings import NodeSettings

RARE = "reports rarer than forget_after"


def replayed(seconds, *, repeats=False, lag=0, ids=lambda _: ["a", "b"], **given):
    """Return the replay of ships that are reported at these times, and its ticks."""
    settings = NodeSettings.of(given)
    replay, channel = Replay(settings), open_channel("samples", settings, TRACK_ARRAY)
    events = []
    for time in seconds:
        names, stamp = ids(time), (1000 + time) * SECOND
        places = np.array([[6.0 * time, 900.0 * ord(name or "a")] for name in names])
        events.append((channel, stamp + lag * SECOND, encode_tracks(stamp, "map", names, places)))
    return replay, list(replay.ticks(events, repeats=repeats))


def test_leaving_out_repeats_loses_no_change_and_keeps_the_count():
    seconds, given = [0, 10, 20, 30, 100, 110, 800], {"horizon": 60, "step": 30, "rate": 0.7}
    (whole, every), (quick, some) = (replayed(seconds, repeats=r, **given) for r in (True, False))

    def changes(ticks):
        states = [(tick.time, tick.sets.sets.tobytes()) for tick in ticks]
        return [now for before, now in pairwise(states) if now[1] != before[1]]

    assert any(tick.sets.stale.any() for tick in some)
    assert changes(some) == changes(every)
    assert quick.tally.ticks == whole.tally.ticks == len(every) > 20 * len(some)


def test_an_hour_ahead_is_judged_and_reaches_the_keepout_grid():
    replay, ticks = replayed(range(0, 12_000, 300), horizon=3600, step=1800)
    rows = replay.scene.forecasts.forecaster.audit().built_in.horizons
    assert [row.horizon for row in rows if row.outcomes > 20] == [1800, 3600]
    assert not any(tick.sets.stale.any() for tick in ticks[10:])
    assert len(ticks) < 100

    def grid(**given):
        return KeepoutView().encode(ticks[-1], NodeSettings(horizon=3600, step=1800, **given))

    assert grid() == grid(keepout_horizon=3600) != grid(keepout_horizon=1800)


def test_a_forget_after_that_is_set_holds_and_is_named():
    seconds, given = range(0, 100, 10), {"horizon": 60, "step": 30}
    followed, ticks = replayed(seconds, **given)
    assert all(tick.sets for tick in ticks[-6:])
    assert RARE not in followed.tally.notes
    held, ticks = replayed(seconds, forget_after=7, **given)
    empty = [tick.time % (10 * SECOND) / SECOND for tick in ticks if not tick.sets]
    assert empty == pytest.approx([7.1] * 9)
    assert "every 10 s, but forget_after" in held.tally.details[RARE]


@pytest.mark.parametrize(("seen", "warns"), [((0, 6, 12, 18), True), ((0, 1, 7, 8, 14), False)])
def test_one_rare_track_is_named_and_an_occlusion_is_not(seen, warns):
    def ids(time):
        return ["a", "b"] if time in seen else ["a"]

    replay, ticks = replayed(range(20), ids=ids, horizon=20, step=10, forget_after=3, rate=1)
    assert ("'b'" in replay.tally.details.get(RARE, "")) == warns
    assert "b" not in ticks[seen[-2] + 4].track_ids


@pytest.mark.parametrize(("lag", "stale"), [(3, False), (40, True)])
def test_old_data_is_measured_against_the_interval(lag, stale):
    replay, ticks = replayed(range(0, 100, 10), lag=lag, horizon=60, step=30)
    assert {bool(each) for tick in ticks[-5:] for each in tick.sets.stale} == {stale}
    assert (replay.tally.notes["old data"] > 5) == stale
