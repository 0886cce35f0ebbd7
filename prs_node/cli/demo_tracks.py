"""`prs demo --tracks`."""

from __future__ import annotations

import argparse
import math
import sys
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from tqdm import tqdm

from prs_node.cli.audit import audit_tables, longest_judged
from prs_node.cli.audit_file import check_audit_file, write_audit
from prs_node.cli.audit_risk import risk_table
from prs_node.cli.audit_warnings import digits_for
from prs_node.cli.options import given_choices, given_settings
from prs_node.cli.report import check_picture, line, tell_about
from prs_node.engine.audit import Judge
from prs_node.engine.recordings import table_messages
from prs_node.engine.risk_audit import RiskAudit
from prs_node.errors import PrsError, printable
from prs_node.formats.messages.markers import OBJECT_FIELDS, encode_objects
from prs_node.formats.messages.tracks import encode_tracks
from prs_node.formats.tables.table import TrackTable
from prs_node.formats.tables.tracks import read_tracks
from prs_node.planning.messages import read_messages
from prs_node.plots.forecasts import Film
from prs_node.plots.moments import Outline, Sighting
from prs_node.records import SECOND
from prs_node.ros.demo import run_tracks
from prs_node.settings import NodeSettings
from prs_node.simulation.crowd import Crowd
from prs_node.simulation.drones import Drones

_MOST_MESSAGES = 3000
_QUICKLY = {"rate": 100.0}  # Each message waits for its sets, not for its time.


def run(arguments: argparse.Namespace) -> None:
    """Send tracks through a live node, test its sets against what happens, and draw that."""
    given = {**_QUICKLY, **given_settings(arguments)}
    settings = NodeSettings.of(given)
    spatial = settings.dimensions == 3
    given |= {"fields": OBJECT_FIELDS} if spatial else {}
    source, picture = Path(arguments.tracks) if arguments.tracks else None, arguments.plot
    check_picture(
        picture := picture or Path("prs_demo.png"),
        source,
        force=arguments.force or not arguments.plot,
        animated=True,
    )
    check_audit_file(arguments.audit, source, [picture], force=arguments.force)
    table = _recorded(arguments) if source else _simulated(settings.seed, spatial=spatial)
    assert table.ids
    simulated = "Simulated drones" if spatial else "A simulated crowd"
    title = printable(source.name) if source else simulated
    shift = float(table.times[0]) - 1
    table = replace(table, times=table.times - shift)
    encode = encode_objects if spatial else encode_tracks
    messages = list(table_messages(table, settings.default_frame, encode))
    if len(messages) > _MOST_MESSAGES:
        print(f"The demo takes the first {_MOST_MESSAGES:,} moments.", file=sys.stderr)
        del messages[_MOST_MESSAGES:]
    span = (messages[-1][0] - messages[0][0]) / SECOND
    print(
        f"{title}: {len(set(table.ids or ())):,} tracks over {span:.0f} s go through a live node."
    )
    sys.stdout.flush()

    stamps, ids = np.rint(table.times * SECOND).astype(np.int64), table.ids or []
    judge = Judge(stamps.tolist(), ids, table.positions, table.labels, settings.coverage, shift)
    film, probing = Film(title, settings.coverage), RiskAudit(settings, arguments.probe_radius)

    def take(stamp: int, sets: list[Any], packed: Callable[[], Any]) -> None:
        z_ranges = _z_ranges(packed(), stamp) if spatial else [(-math.inf, math.inf)] * len(sets)
        for each, z_range in zip(sets, z_ranges, strict=True):
            judge.add(each, z_range if spatial else None)
        rows = slice(*stamps.searchsorted([stamp, stamp + 1]))
        probing.see(stamp, ids[rows], table.positions[rows])
        if probing.wants():
            received = read_messages([packed()])
            probing.probe(received.track_ids, received.packed)
        seen = zip(ids[rows], table.positions[rows], strict=True)
        sightings = {name: Sighting(stamp / SECOND, position) for name, position in seen}
        film.add(stamp, sightings, _outlines(sets, z_ranges) if film.wants(stamp) else [])

    report = run_tracks(tqdm(messages, unit=" messages", disable=None, leave=False), given, take)
    if not judge.rows():
        why = report["linked by position"]
        cause = "no track lasts for one step" if why == "no" else f"{why}; try `prs replay`"
        raise PrsError(f"no set could be tested: {cause}")
    audit, risk = judge.audit(), probing.report()
    print("", "True positions inside the sets that a subscriber received:", sep="\n")
    print(*audit_tables(audit.main, audit.coverage), *risk_table(risk), "", sep="\n")
    if last := longest_judged(audit.main):
        held = f"{last.ok.held:.{digits_for(audit.coverage) - 2}%} at {last.horizon:g} s"
        print(line("true coverage", f"{held}, of {last.ok.outcomes:,} ok sets"))
    if arguments.audit:
        write_audit(arguments.audit, audit, title, settings, judged_by="subscriber", risk=risk)
        print(line("audit", printable(str(arguments.audit), 400)))
    film.origin = table.origin
    film.save(picture, audit.main, risk)
    print(line("picture", printable(str(picture), 400)))


def _recorded(arguments: argparse.Namespace) -> TrackTable:
    table = read_tracks(arguments.tracks, given_choices(arguments))
    tell_about(table)
    if not table.ids:
        raise PrsError(
            "the demo needs ids to test its sets; name them with --id, or use prs replay"
        )
    return table


def _simulated(seed: int, *, spatial: bool) -> TrackTable:
    crowd = Crowd(10, rate=2.5, noise=0.02, lifetime=60.0, seed=seed)
    frames = list((Drones(10, rate=2.0, seed=seed) if spatial else crowd).frames(120.0))
    times = np.concatenate([np.full(len(frame.ids), frame.stamp) for frame in frames])
    ids = [name for frame in frames for name in frame.ids]
    positions = np.concatenate([frame.positions for frame in frames])
    return TrackTable(times, ids, positions, None, {}, {}, [], "row")


def _z_ranges(packed: Any, stamp: int) -> list[tuple[float, float]]:
    """Return those of the sets with this stamp in a `PackedSets`, in the order of all topics."""
    rows = np.reshape(packed.z_ranges, (-1, 2))[np.asarray(packed.stamps) == stamp]
    return [(low, high) for low, high in rows.tolist()]


def _outlines(sets: list[Any], z_ranges: list[tuple[float, float]]) -> list[Outline]:
    return [
        Outline(
            each.track_id,
            each.stamp.sec + each.stamp.nanosec / SECOND,
            each.horizon.sec + each.horizon.nanosec / SECOND,
            np.array([(vertex.x, vertex.y) for vertex in polygon.vertices]),
            z_range,
        )
        for each, z_range in zip(sets, z_ranges, strict=True)
        for polygon in each.polygons
    ]
