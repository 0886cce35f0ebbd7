"""The way of three-dimensional requests into a planar workspace, with their heights beside it."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np
from scipy.special import ndtri

from prs_node.arrays import Floats, Ints
from prs_node.core.calibration.split import split_key, uniform
from prs_node.core.packing import pack
from prs_node.core.prisms.heights import HEIGHT, LEAST_REACH, POLYGON_SHARE, Heights
from prs_node.core.requests import FitRequest
from prs_node.core.workspace import Entries, Workspace
from prs_node.kernels.compiled import allocation_free, bound, compiled
from prs_node.records.clouds import Cloud
from prs_node.records.set_arrays import Record, Records, zero_records
from prs_node.settings import Settings


def pack_prisms(requests: Sequence[FitRequest], settings: Settings) -> tuple[Workspace, Heights]:
    """Return the workspace of x and y, and the heights, split in the same way."""
    work = pack(list(map(_planar, requests)), settings)
    clouds, key_of = [request.cloud.points for request in requests], _split_key()
    keys = np.array([key_of(settings.seed, points[0], points[1]) for points in clouds])
    zs = np.concatenate([points[2] for points in clouds])
    ranges = zero_records((len(work),), HEIGHT)
    split_heights(work.entries, keys, zs, ranges)
    for s, (cloud, _, _, windowed) in enumerate(requests):
        if windowed:
            ranges["widening"][s] = windowed.z_widening
        if cloud.factor is not None:
            _set_gaussian(cloud.factor[2], ranges[s])
    return work, Heights(zs, ranges)


def _planar(request: FitRequest) -> FitRequest:
    points, weights, dropped, factor = request.cloud
    cloud = Cloud(points[:2], weights, dropped, None if factor is None else factor[:2, [0, 1, 3]])
    return FitRequest(cloud, *request[1:])


@cache
def _split_key() -> Any:
    row = np.broadcast_to(0.0, 2)  # Any layout, and read-only.
    return bound(split_key, 0, row, row)


def _set_gaussian(row: Floats, height: Record) -> None:
    """Give a Gaussian the range that misses what its polygon leaves. Calibration keeps it."""
    missed = height["missed"] * (1 - height["share"])
    height["deviation"] = np.linalg.norm(row[:3])
    reach = -ndtri(missed / 2) * height["deviation"] if missed else 0.0
    height["low"], height["centre"], height["high"] = row[3] - reach, row[3], row[3] + reach


@compiled
def split_heights(entries: Entries, keys: Ints, zs: Floats, ranges: Records) -> None:
    """Split z by the keys that split x and y, and set aside some of the misses for it.

    If the fit samples are level, the polygon keeps all the misses.
    """
    key = 0
    for s in range(len(entries)):
        entry, height = entries[s], ranges[s]
        own, fitting = zs[entry["start"] : entry["end"]], entry["middle"] - entry["start"]
        key = keys[s] if entry["steps"] else key
        if not entry["presplit"]:
            _split_row(own, fitting, key)
        height["missed"], height["share"] = 1 - entry["level"], 1.0
        for i in range(fitting):
            if abs(own[i] - own[0]) > LEAST_REACH:
                height["share"] = POLYGON_SHARE
                entry["level"] = 1 - POLYGON_SHARE * height["missed"]
                break


@allocation_free
def _split_row(zs: Floats, fitting: int, key: int) -> None:
    """Make the swaps that `split_set` makes in x and y."""
    for i in range(fitting if fitting < len(zs) else 0):
        j = np.uint64(i + int(uniform(key, i) * (len(zs) - i)))
        zs[i], zs[j] = zs[j], zs[i]
