"""Reads a table of tracks: a time, a position and perhaps an id and a label in each row."""

from __future__ import annotations

import re
from collections.abc import Sequence
from decimal import Decimal
from functools import partial

import numpy as np

from prs_node.arrays import Floats
from prs_node.column_names import words
from prs_node.errors import PrsError, quoted
from prs_node.formats.tables.columns import choose_position, find, label, listed
from prs_node.formats.tables.containers import sections_in
from prs_node.formats.tables.plausibility import (
    follows_objects,
    numbers_rows,
    refuse_degrees,
    refuse_placeholder,
)
from prs_node.formats.tables.positions import Positions, Wanted, read_positions, require_rows
from prs_node.formats.tables.reader import read_bytes
from prs_node.formats.tables.remarks import stated_frame_rate
from prs_node.formats.tables.table import NOT_FINITE, Choices, Rows, Section, TrackTable
from prs_node.formats.tables.times import are_serial_dates, epoch_unit, parse_times, seconds_in
from prs_node.limits import MAX_COORDINATE

_THINGS = "track|object|obj|agent|ped|pedestrian|person|vehicle|veh|car|target|actor|instance"
_UNIT = "( ?[mun\u00b5]?s(ecs?)?| (milli|micro|nano)?seconds| millis| nanos| min| h)?"
_FRAMES = "(frame|step|tick|time ?step)s?( ?(id|idx|index|no|nr|num|number))?"
# For each role, patterns of a name's words. The first that fits any column decides.
_NAMES = {
    "time": (
        f"(t|ts|time|time ?stamp|stamp|date ?time|zeit)( in)?{_UNIT}",
        f".* (time ?stamp|stamp){_UNIT}",
        "(.* )?(time|timestamp|epoch|elapsed|utc)(?! step)( .*)?|secs?|(milli)?seconds|ms|millis",
        _FRAMES,
        "date",
    ),
    "id": (
        "track(ing)? ?(id|no|number|uuid)",
        "id|uuid",
        f"({_THINGS}) ?(id|no|number|uuid|name)?",
        "(?!.*(frame|scene|lane|class|type|sensor|camera|recording|case|seq|category)).* id",
        "name|callsign|icao 24|mmsi|tag",
    ),
    "label": (f"(({_THINGS}) ?)?(label|class|type|category|classification)( name)?",),
}
_WHOLE = re.compile(r"-?\d{1,30}[.,]\d{0,30}(?:e[-+]?\d\d?)?", re.I | re.ASCII)
_DAY_OF_1970 = 25_569  # In spreadsheets.
_ETH_STEP, _ETH_SECONDS = 10, 0.04


def read_tracks(source: str, choices: Choices) -> TrackTable:
    """Return the observations in a file, or in standard input, which is `-`."""
    return parse_tracks(read_bytes(source), choices)


def parse_tracks(data: bytes, choices: Choices) -> TrackTable:
    """Return the observations in a file's bytes, or raise a `PrsError` that names the doubt."""
    if choices.time_scale is not None and not 1e-30 < choices.time_scale < 1e30:
        raise PrsError(f"--time-scale must be a number above 0, not {choices.time_scale}")
    table = _parse(data, choices, ())
    if choices.id is None and numbers_rows(table):
        return _with_other_ids(data, choices, table.columns["id"])
    return table


def _with_other_ids(data: bytes, choices: Choices, counter: str) -> TrackTable:
    """Return the table by the next column that follows objects, or else as detections."""
    cause = f"No value of {counter} comes twice, so it numbers the rows and is no track's id"
    passed = [counter]
    try:
        while (table := _parse(data, choices, passed)).ids and not follows_objects(table):
            passed.append(table.columns["id"])
    except PrsError as error:
        raise PrsError(f"{cause}; {error}") from None
    table.notes.insert(0, f"{cause}; --id overrides that.")
    return table


def _parse(data: bytes, choices: Choices, not_ids: Sequence[str]) -> TrackTable:
    choose = partial(_choose, choices=choices, not_ids=not_ids)
    found = read_positions(sections_in(data, choices), choices, choose)
    roles, notes = list(found.wanted.texts), found.notes
    rows = _with_times(found, choices)
    finite = np.asarray((np.abs(rows.values) <= MAX_COORDINATE).all(axis=1))
    rows = rows.without(~finite, NOT_FINITE)
    if "id" in roles and any(rows.texts[:, roles.index("id")]):
        rows = rows.without(rows.texts[:, roles.index("id")] == "", "the id is empty")
    require_rows(rows)
    order = np.argsort(rows.values[:, 2], kind="stable")
    values, texts = rows.values[order], dict(zip(roles, rows.texts[order].T.tolist(), strict=True))
    ids = _plain(texts["id"]) if any(texts.get("id", ())) else None
    times = values[:, 2]
    refuse_placeholder(values[:, :2], times, ids, found.section.names, found.columns)
    if "time" not in roles:
        times = _in_seconds(found, times, ids, choices)
    if not found.has_unit:
        refuse_degrees(values[:, :2], times, ids, found.columns)
    if ids is None:
        notes.append("No column holds ids, so each row is a detection; --id names one.")
    labels = _plain(texts["label"]) if "label" in texts else None
    columns = {role: found.columns.get(role) for role in ("time", "id", "x", "y", "label")}
    return TrackTable(
        times,
        ids,
        np.ascontiguousarray(values[:, :2]),
        labels,
        {role: name for role, name in columns.items() if name},
        rows.skipped,
        notes,
        found.section.counted_in,
    )


def _choose(section: Section, choices: Choices, not_ids: Sequence[str]) -> Wanted:
    names = section.names
    passed = [column for column in range(len(names)) if label(names, column) in not_ids]
    given = {role: find(getattr(choices, role), f"--{role}", names) for role in _NAMES}
    x, y = find(choices.x, "--x", names), find(choices.y, "--y", names)
    if _is_frame_id_x_y(section) and all(
        column in (None, usual)
        for usual, column in enumerate((given["time"], given["id"], x, y, given["label"]))
    ):
        given |= {"time": 0, "id": None if passed else 1}
    for role in _NAMES:
        if given[role] is None:
            given[role] = _named(section, role, [x, y, *given.values(), *passed])
    time = given.pop("time")
    if time is None:
        cause = "no column is named as a time" if any(names) else "the table has no header"
        flags = "--time" if any(names) else "--time, --id, --x and --y"
        raise PrsError(f"{cause}; choose with {flags}. {listed(names)}")
    texts = {role: column for role, column in given.items() if column is not None}
    x, y = choose_position(section, choices, [time, *texts.values(), *passed])
    numbers = {"x": x, "y": y}
    if len(section.preview(time)):
        numbers["time"] = time
        if (nanoseconds := _nanoseconds(names, time)) is not None:
            numbers["nanoseconds"] = nanoseconds
    else:
        texts["time"] = time
        dates = [i for i, name in enumerate(names) if words(name) == ("date",) and i != time]
        texts |= {"date": dates[0]} if dates else {}
    return Wanted(numbers, texts)


def _is_frame_id_x_y(section: Section) -> bool:
    if len(section.names) != 4 or any(section.names) or not all(section.numeric[2:]):
        return False
    ids = section.preview(1)
    return bool((ids == np.round(ids)).all())


def _named(section: Section, role: str, taken: Sequence[int | None]) -> int | None:
    spoken = {
        index: " ".join(words(name))
        for index, name in enumerate(section.names)
        if index not in taken and name
    }
    for pattern in _NAMES[role]:
        found = [index for index, name in spoken.items() if re.fullmatch(pattern, name)]
        if role == "time":
            fractions = {_nanoseconds(section.names, index) for index in found}
            found = [index for index in found if index not in fractions]
            if pattern == _FRAMES:  # A `frame_id` of text is a frame of reference.
                found = [index for index in found if section.numeric[index]]
        if len(found) > 1 and role != "label":
            raise PrsError(
                f"several columns could be the {role}; choose with --{role}. "
                + listed(section.names)
            )
        if found:
            return found[0]
    return None


def _nanoseconds(names: Sequence[str], seconds: int) -> int | None:
    """Return the column that completes a ROS stamp's whole seconds."""
    own = words(names[seconds])
    if own[-1:] not in (("sec",), ("secs",)):
        return None
    wanted = [(*own[:-1], word) for word in ("nanosec", "nsec", "nsecs")]
    return next((index for index, name in enumerate(names) if words(name) in wanted), None)


def _with_times(found: Positions, choices: Choices) -> Rows:
    """Return rows whose values are x, y and the time, in the column's own unit."""
    rows, roles = found.rows, list(found.wanted.texts)
    if "time" not in roles:
        if "nanoseconds" in found.wanted.numbers:
            rows.values[:, 2] += 1e-9 * rows.values[:, 3]
        return rows._replace(values=rows.values[:, :3])
    cells, name = rows.texts[:, roles.index("time")], found.columns["time"]
    times = parse_times(cells)
    if "date" in roles:
        dated = parse_times(rows.texts[:, roles.index("date")] + " " + cells)
        times = dated if np.isfinite(dated).any() else times
    if np.isnan(times).all():
        raise PrsError(
            f"{quoted(cells[0])} in {name} is neither a number nor a time such as "
            "2025-01-31T12:00:00.5; choose another column with --time"
        )
    if choices.time_scale is not None:
        raise PrsError(f"--time-scale is for numbers, but {name} holds dates or times of day")
    rows = rows._replace(values=np.column_stack([rows.values, times]))
    return rows.without(np.isnan(times), f"{name} is not a time")


def _in_seconds(found: Positions, times: Floats, ids: list[str] | None, choices: Choices) -> Floats:
    """Return the times in seconds, and say where their unit comes from."""
    if choices.time_scale is not None:
        return times * choices.time_scale
    section, column, name = found.section, found.wanted.numbers["time"], found.columns["time"]
    say = found.notes.append
    scale = seconds_in(section.names[column], section.captions.get(column, ""))
    if scale is not None:
        if scale != 1:
            say(f"Converted {name} to seconds, at {scale:g} s each.")
        return times * scale
    if unit := epoch_unit(times):
        say(f"By its size, {name} is read as {unit} since 1970; --time-scale overrides that.")
        return times * (seconds_in(unit) or 1.0)
    if are_serial_dates(times):
        say(f"By its size, {name} is read as a spreadsheet's days; --time-scale overrides that.")
        return (times - _DAY_OF_1970) * 86_400
    whole = bool((times == np.round(times)).all())
    bare = whole and column == 0 and _is_frame_id_x_y(section) and times[0] < 1e9
    frames = bare or re.fullmatch(_FRAMES, " ".join(words(section.names[column])))
    if frames and (rate := stated_frame_rate(section.remarks)):
        say(f"Read {name} at the file's {rate:g} frames a second; --time-scale overrides that.")
        return times / rate
    if bare and ids is not None and _usual_step(times, ids) == _ETH_STEP:
        say(
            f"Read as `frame id x y` at {_ETH_SECONDS} s a frame, as in the ETH and UCY crowds, "
            f"whose frames also step by {_ETH_STEP}; --time-scale overrides that."
        )
        return times * _ETH_SECONDS
    if frames:
        raise PrsError(
            f"{name} {'may count' if bare else 'counts'} frames, whose length the table does not "
            "give. Pass the seconds in one with --time-scale, such as 0.04 for 25 frames a second"
        )
    if whole or not section.names[column]:
        say(f"The unit of {name} is taken to be seconds; --time-scale gives another.")
    return times


def _usual_step(times: Floats, ids: list[str]) -> float:
    """Return the median time from one observation of a track to its next."""
    tracks = np.unique(np.array(ids, object), return_inverse=True)[1]
    order = np.argsort(tracks, kind="stable")
    steps = np.diff(times[order])[np.diff(tracks[order]) == 0]
    return float(np.median(steps)) if len(steps) else 0.0


def _plain(cells: list[str]) -> list[str]:
    """Return the cells with whole numbers in one spelling: 1.0 and 1.0e0 become 1."""
    known = {}
    for cell in set(cells):
        number = Decimal(cell.replace(",", ".")) if _WHOLE.fullmatch(cell) else None
        known[cell] = str(int(number)) if number is not None and number == int(number) else cell
    return [known[cell] for cell in cells]
