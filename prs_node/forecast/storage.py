"""The calibration file: a line that names it, a line of JSON, plain arrays, and a checksum."""

from __future__ import annotations

import json
import math
import os
import zlib
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from prs_node.arrays import Records
from prs_node.drafts import draft_folder
from prs_node.errors import PrsError, quoted, quoted_path
from prs_node.forecast.conformal.online_conformal import STORED
from prs_node.forecast.model.features import KINDS
from prs_node.forecast.model.flow_map import FlowMap
from prs_node.forecast.model.groups import MAX_HORIZONS, MAX_LABELS, PROGRESS
from prs_node.forecast.model.labels import Labels
from prs_node.forecast.model.mean_and_scale import COEFFICIENTS
from prs_node.forecast.model.polygons import is_sound, side_count
from prs_node.forecast.model.residuals import RESIDUAL, Residuals, as_numbers, as_residuals
from prs_node.forecast.source import Source
from prs_node.forecast.state import State
from prs_node.limits import MAX_CALIBRATION_BYTES
from prs_node.settings import ForecastSettings, rules
from prs_node.tracking.units import WALKER_LAG

VERSION = 1
_MAGIC = b"prs_node calibration "
_REQUIRED = ("horizon", "step", "coverage", "sides", "max_polygons", "joint")
_CHECKSUM_BYTES = 4
_FIXED = 1e18  # Evidence that nothing outweighs.
# A file that names no units was learned in a walker's, and keeps them.
_WALKERS = {"lag": WALKER_LAG, "speeds": [[1.0, _FIXED]]}
_SOURCES = ("built_in", "predictor")
_OF_A_SOURCE: dict[str, Any] = {
    "horizons": "<f8",
    "keys": ("<i8", 3),
    "counts": "<i8",
    "outcomes": RESIDUAL,
    "rules": COEFFICIENTS,
    "progress": PROGRESS,
    "centres": "<c16",
    "faces": "<c16",
    "feedback": STORED,
    "path_scores": "<f8",
    "path_feedback": STORED,
}
_TYPES = {
    f"{source}.{name}": np.dtype(kind) for source in _SOURCES for name, kind in _OF_A_SOURCE.items()
}
_TYPES |= {"place_numbers": np.dtype("<i8"), "places": np.dtype(("<f4", 5))}


class Snapshot(NamedTuple):
    """A file's content."""

    settings: dict[str, Any]
    labels: list[str]
    units: dict[str, Any]
    """The lag in seconds, and each unit of speed with its evidence."""
    arrays: dict[str, Records]


def snapshot(state: State) -> Snapshot:
    """Return a copy of what was learned."""
    arrays = {
        f"{name}.{key}": array
        for name, source in zip(_SOURCES, state.sources, strict=True)
        for key, array in _arrays_of(source).items()
    }
    used = np.flatnonzero(state.flow_map.table.any(axis=1))
    arrays |= {"place_numbers": used, "places": state.flow_map.table[used]}
    settings = {name: getattr(state.settings, name) for name in rules(ForecastSettings)}
    speeds = [[own.value, own.evidence] for own in state.units.speeds]
    units = {"lag": float(state.units.lag), "speeds": speeds}
    return Snapshot(settings, list(state.labels.numbers), units, arrays)


def write(path: Path, saved: Snapshot) -> None:
    """Write the file under a hidden name, and rename it once it is on the disk."""
    lengths = {name: len(saved.arrays[name]) for name in _TYPES}
    members = {"settings": saved.settings, "labels": saved.labels, "units": saved.units}
    header = json.dumps({**members, "lengths": lengths})
    pieces: list[Any] = [_MAGIC + f"{VERSION}\n{header}\n".encode()]
    for name, kind in _TYPES.items():
        pieces.append(np.ascontiguousarray(saved.arrays[name], kind.base).ravel().view(np.uint8))
    try:
        target = path.resolve()
        if target.exists() and not target.is_file():
            raise PrsError(
                f"cannot write the calibration file {quoted_path(path)}: it is not a file"
            )
        with draft_folder(target.parent) as folder:
            draft, checksum = folder / "new", 0
            with draft.open("wb") as file:
                for piece in pieces:
                    file.write(piece)
                    checksum = zlib.crc32(piece, checksum)
                file.write(checksum.to_bytes(_CHECKSUM_BYTES, "little"))
                file.flush()
                os.fsync(file.fileno())
            draft.replace(target)
    except OSError as error:
        text = f"cannot write the calibration file {quoted_path(path)}: {error.strerror}"
        raise PrsError(text) from None


def read(path: Path) -> Snapshot:
    """Return a file's content, or raise a `PrsError` that says what is wrong with it."""
    named = f"the calibration file {quoted_path(path)}"
    try:
        if path.exists() and not path.is_file():
            raise PrsError(f"cannot read {named}: it is not a file")
        if path.stat().st_size > MAX_CALIBRATION_BYTES:
            raise PrsError(f"{named} is larger than the limit of {MAX_CALIBRATION_BYTES:,} bytes")
        data = path.read_bytes()
    except OSError as error:
        raise PrsError(f"cannot read {named}: {error.strerror}") from None
    if not data.startswith(_MAGIC):
        cause = "is damaged, or is no calibration file: it starts wrongly" if data else "is empty"
        raise PrsError(f"{named} {cause}")
    version = data[len(_MAGIC) : len(_MAGIC) + 12].split(b"\n")[0]
    if version.isdigit() and int(version) != VERSION:
        raise PrsError(f"{named} has format version {int(version)}; this release reads {VERSION}")
    if (
        zlib.crc32(memoryview(data)[:-_CHECKSUM_BYTES]).to_bytes(_CHECKSUM_BYTES, "little")
        != data[-_CHECKSUM_BYTES:]
    ):
        raise PrsError(f"{named} is damaged: its checksum is wrong, so it was cut short or changed")
    try:
        return _parsed(data)
    except (ValueError, KeyError, TypeError, OverflowError, RecursionError) as error:
        raise PrsError(f"{named} is damaged: {quoted(str(error), 120)}") from None


def restored(saved: Snapshot, settings: ForecastSettings) -> State:
    """Return a state with these settings that knows what a file holds."""
    state = State(ForecastSettings.of(saved.settings))
    if state.settings.dimensions != settings.dimensions:
        raise PrsError(
            f"the calibration file was made with dimensions {state.settings.dimensions}, and not "
            f"{settings.dimensions}. Use that setting, or another file"
        )
    state.labels, state.units.lag = Labels(saved.labels), saved.units["lag"]
    for own, (value, evidence) in zip(state.units.speeds, saved.units["speeds"], strict=True):
        own.restore(value, evidence)
    state.flow_map.table[saved.arrays["place_numbers"]] = saved.arrays["places"]
    for name, source in zip(_SOURCES, state.sources, strict=True):
        _fill(source, {key: saved.arrays[f"{name}.{key}"] for key in _OF_A_SOURCE})
    state.configure(settings)
    return state


def _arrays_of(source: Source) -> dict[str, Records]:
    """Return a copy of the source's residuals, fits and feedback, by their names in the file."""
    groups, rings = source.groups, [Residuals(source.groups.projections), *source.groups.residuals]
    return {
        "horizons": source.horizons.copy(),
        "keys": groups.table["key"].copy(),
        "counts": np.array([ring.count for ring in groups.residuals], np.int64),
        "outcomes": as_residuals(np.concatenate([ring.in_order() for ring in rings])).ravel(),
        "rules": groups.coefficients.flatten(),
        "progress": _fields(groups.table, PROGRESS),
        "centres": groups.table["centres"].flatten(),
        "faces": groups.table["faces"].flatten(),
        "feedback": _fields(groups.feedback, STORED),
        "path_scores": source.joint.scores.copy(),
        "path_feedback": _fields(source.joint.feedback, STORED),
    }


def _fields(records: Records, kind: np.dtype[np.void]) -> Records:
    return records[list(kind.names or ())].astype(kind)


def _fill(source: Source, arrays: dict[str, Records]) -> None:
    """Give a new source what one with the same settings has learned."""
    groups, source.horizons = source.groups, arrays["horizons"].copy()
    own = groups.find(*arrays["keys"].T)
    residuals = arrays["outcomes"].reshape(-1, groups.projections)
    groups.add(np.repeat(own, arrays["counts"]), as_numbers(residuals))
    groups.coefficients[own] = arrays["rules"].reshape(-1, groups.projections)
    for name in STORED.names or ():
        groups.feedback[name][own] = arrays["feedback"][name]
        source.joint.feedback[name] = arrays["path_feedback"][name]
    source.joint.scores = arrays["path_scores"][-source.joint.window :]
    for name in PROGRESS.names or ():
        groups.table[name][own] = arrays["progress"][name]
    for name in ("centres", "faces"):
        groups.table[name][own] = arrays[name].reshape(-1, *groups.table[name].shape[1:])
    for group in own.tolist():
        source.refresh(group, resize=False)


def _parsed(data: bytes) -> Snapshot:
    """The bounds on numbers are far beyond any real file's, and only keep the kernels finite."""
    start = data.index(b"\n") + 1
    at = data.index(b"\n", start) + 1
    header, arrays = json.loads(data[start:at]), {}
    for name, kind in _TYPES.items():
        length = header["lengths"][name]
        _require(
            0 <= length * kind.itemsize <= len(data) - _CHECKSUM_BYTES - at, f"the length of {name}"
        )
        arrays[name] = np.frombuffer(data, kind, length, at).copy()
        at += length * kind.itemsize
        for field in kind.names or (...,):
            _require((np.abs(arrays[name][field]) < 1e18).all(), f"a number in {name}")
    _require(at == len(data) - _CHECKSUM_BYTES, "its length")
    settings, labels = dict(header["settings"]), list(header["labels"])
    made_with = ForecastSettings.of(settings)
    _require({*_REQUIRED} <= {*settings}, "the list of settings")
    _require(len(labels) < MAX_LABELS and all(type(name) is str for name in labels), "a label")
    units, projections = header.get("units", _WALKERS), made_with.dimensions - 1
    lag, speeds = float(units["lag"]), [[float(a), float(b)] for a, b in units["speeds"]]
    _require(1e-4 < lag < 1e4 and len(speeds) == projections, "the lag")
    _require(
        all(1e-12 < value < 1e12 and 0 <= weight <= _FIXED for value, weight in speeds), "a unit"
    )
    numbers, places = arrays["place_numbers"], arrays["places"]
    _require(len(numbers) == len(places) and _within(numbers, len(FlowMap().table)), "a place")
    _require(_within(places[:, 1], math.inf), "a place's weight")
    for source in _SOURCES:
        horizons, keys, counts, outcomes, fits, progress, centres, faces, feedback, _, paths = (
            arrays[f"{source}.{name}"] for name in _OF_A_SOURCE
        )
        _require(0 < len(horizons) <= MAX_HORIZONS and _within(horizons, 3601), "a horizon")
        _require(_within(keys, [MAX_LABELS, len(KINDS), len(horizons)]), "a group")
        _require(
            len(keys) == len(counts) == len(fits) / projections == len(progress) == len(feedback)
            and len(paths) == 1,
            "the number of groups",
        )
        _require(
            _within(counts, len(outcomes) + 1) and counts.sum() * projections == len(outcomes),
            "a count",
        )
        _require(((progress["count"] <= 0) | (counts > 0)).all(), "a count")
        _require((outcomes["unit"] > 0).all() and (outcomes["cold_radius"] > 0).all(), "an outcome")
        _require((np.abs(outcomes["scale_features"]) < 100).all(), "an outcome")
        parts, sides = made_with.max_polygons, side_count(made_with)
        _require(len(faces) == sides * len(centres) == sides * parts * len(keys), "a polygon")
        _require(_within(progress["parts"] - 1, parts), "a polygon")
        used = (np.arange(parts) < progress["parts"][:, None]).ravel()
        _require(all(map(is_sound, faces.reshape(-1, sides)[used])), "a polygon")
    return Snapshot(settings, labels, {"lag": lag, "speeds": speeds}, arrays)


def _within(values: Records, ends: Any) -> bool:
    return bool(((values >= 0) & (values < ends)).all())


def _require(condition: Any, what: str) -> None:
    if not condition:
        raise ValueError(f"{what} is not valid")
