"""Real flights in three dimensions beside a conformal cylinder, and a crowd at other scales."""

from __future__ import annotations

import gzip
import json
import statistics
import time
from collections import defaultdict
from itertools import groupby

import numpy as np
from pyproj import Proj

from benchmarks.common import RECORDINGS, have_recordings, print_table
from benchmarks.scoring import recorded, score
from prs_node import Forecaster
from prs_node.simulation.crowd import Crowd

_WINDOW, _FEWEST, _FOOT = 1000, 30, 0.3048


def airliners():
    """Return the times, ids and (N, 3) positions."""
    rows = json.loads(gzip.decompress((RECORDINGS / "air" / "airliners.json.gz").read_bytes()))
    names = "timestamp", "longitude", "latitude", "altitude"
    times, east, north, feet = np.array([[row[name] for name in names] for row in rows], float).T
    x, y = Proj(proj="aeqd", lon_0=east.mean(), lat_0=north.mean())(east, north)
    return times / 1000, [row["icao24"] for row in rows], np.column_stack([x, y, feet * _FOOT])


def light_aircraft():
    table = np.loadtxt(RECORDINGS / "air" / "light_aircraft.csv", delimiter=",", skiprows=1)
    return table[:, 0], table[:, 1].astype(int).astype(str).tolist(), 1000 * table[:, 2:]


def indoor_drone():
    table = np.loadtxt(RECORDINGS / "air" / "indoor_drone.txt")
    return table[:, 0], ["drone"] * len(table), table[:, 1:4]


FLIGHTS = ((airliners, 60.0), (light_aircraft, 20.0), (indoor_drone, 1.0))


def fly(times, ids, positions, horizon: float) -> dict[str, float]:
    """Forecast online, and judge every set whose track goes on unbroken for the horizon."""
    order, rows = np.argsort(times, kind="stable"), defaultdict(list)
    for row in order:
        rows[ids[row]].append(row)
    truths, pasts = np.full((2, len(times), 3), np.nan)
    for own in map(np.array, rows.values()):
        gaps = np.diff(times[own]) > 2.5 * np.median(np.diff(times[own])) if len(own) > 1 else []
        for run in np.split(own, np.flatnonzero(gaps) + 1):
            for found, ahead in ((truths, horizon), (pasts, -horizon / 8)):
                for axis in range(3):
                    known = times[run], positions[run, axis]
                    found[run, axis] = np.interp(times[run] + ahead, *known, np.nan, np.nan)
    forecaster = Forecaster(horizon=horizon, step=horizon, dimensions=3)
    held, volumes = np.zeros(len(times), bool), np.full(len(times), np.nan)
    for stamp, own in groupby(order.tolist(), times.__getitem__):
        own = list(own)
        names = forecaster.observe(stamp, [ids[row] for row in own], positions[own])
        results = forecaster.predict_all()
        for row, name in zip(own, names, strict=True):
            for result in results.get(name, ()):
                (low, high), (x, y, z) = result.z_range, truths[row]
                held[row] = low <= z <= high and any(p.contains([x, y]) for p in result.polygons)
                volumes[row] = result.area * (high - low)
    judged = order[np.isfinite(truths[order, 0] + volumes[order])]
    both = judged[np.isfinite(pasts[judged, 0])]
    errors = truths[both] - positions[both] - 8 * (positions[both] - pasts[both])
    rival, rival_held = cylinder(times[both], errors, horizon)
    late = times[both] > times.min() + np.ptp(times) / 4
    ratio = volumes[both][late].mean() / rival[late].mean()
    return {"held": held[judged].mean(), "rival": rival_held[late].mean(), "ratio": ratio}


def cylinder(stamps, errors, horizon: float):
    """Return the rival's volumes, and whether each held.

    Its radius and half height are the 0.95 quantiles of the newest errors of constant velocity,
    scaled together until they hold 0.9.
    """
    sizes = np.column_stack([np.hypot(*errors[:, :2].T), np.abs(errors[:, 2])])
    known = np.searchsorted(stamps, stamps - horizon + 1e-6)
    issued = np.full(sizes.shape, np.inf)
    for count in np.unique(known[known >= _FEWEST]):
        recent = sizes[max(count - _WINDOW, 0) : count]
        shape = np.maximum(np.quantile(recent, 0.95, axis=0), 1e-3)
        issued[known == count] = shape * np.quantile((recent / shape).max(axis=1), 0.9)
    return 2 * np.pi * issued[:, 0] ** 2 * issued[:, 1], (sizes <= issued).all(axis=1)


def flights() -> None:
    """Coverage 0.9, online, with no setting but the horizon."""
    found = [fly(*read(), horizon) for read, horizon in FLIGHTS]
    rows = [
        [read.__name__.replace("_", " "), f"{horizon:g} s", *(f"{x:.3f}" for x in each.values())]
        for (read, horizon), each in zip(FLIGHTS, found, strict=True)
    ]
    mean = statistics.geometric_mean(each["ratio"] for each in found)
    header = "input", "horizon", "held", "the cylinder held", "volume over the cylinder's"
    print_table(
        "Real flights in 3-D", header, [*rows, ["geometric mean", "", "", "", f"{mean:.3f}"]]
    )


def scaled(frames, length: float, duration: float) -> tuple[float, float]:
    """Return the share held and the mean area, in the frames' own units, of a scaled scene."""
    frames = [f._replace(stamp=f.stamp * duration, positions=f.positions * length) for f in frames]
    forecaster = Forecaster(horizon=3.2 * duration, step=3.2 * duration)
    scores = score(forecaster, frames, lag=0.4 * duration)
    return scores.held.mean(), scores.areas[scores.warm].mean() / length**2


def scales() -> None:
    """The conformal disc scales exactly, so the area's change is that of its ratio to the disc."""
    frames, rows = recorded(RECORDINGS / "pedestrians" / "crowds_zara01.txt"), []
    factors = (1, 1), (0.01, 1), (0.3, 1), (1000, 1), (1, 0.05), (1, 100), (0.01, 0.05), (1000, 100)
    found = [scaled(frames, *each) for each in factors]
    for (length, duration), (held, area) in zip(factors, found, strict=True):
        rows.append([f"{length:g}", f"{duration:g}", f"{held:.3f}", f"{area / found[0][1]:.3f}"])
    header = "lengths times", "times times", "held", "area over the unscaled scene's"
    print_table("A crowd at other scales", header, rows)


def cost() -> None:
    """One message of 100 tracks and 30 steps, in 3-D and in 2-D by turns."""
    forecasters, taken = [Forecaster(step=0.1, dimensions=count) for count in (2, 3)], np.zeros(2)
    for tick, frame in enumerate(Crowd(100, rate=20, noise=0.03).frames(16)):
        spatial = np.column_stack([frame.positions, np.sin(frame.positions[:, 0])])
        for k, forecaster in enumerate(forecasters):
            start = time.process_time()
            forecaster.observe(frame.stamp, frame.ids, spatial[:, : k + 2])
            forecaster.issue(present=True)
            taken[k] += (time.process_time() - start) * (tick >= 120)
    print_table("A forecast tick in 3-D", ("over 2-D",), [[f"{taken[1] / taken[0]:.2f}"]])


def run() -> None:
    """Print all tables."""
    if have_recordings("forecasts of real flights"):
        flights()
        scales()
    cost()
