"""Reads a table of tracks: a time, a position and perhaps an id and a label in each row."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from decimal import Decimal
from functools import partial

import numpy as np

from prs_node.column_names import words
from prs_node.errors import PrsError, quoted
from prs_node.formats.tables.columns import choose_position, find, label, listed
from prs_node.formats.tables.containers import sections_in
from prs_node.formats.tables.plausibility import (
    check_degrees,
    follows_objects,
    numbers_rows,
    refuse_placeholder,
)
from prs_node.formats.tables.positions import read_positions, require_rows
from prs_node.formats.tables.reader import read_bytes
from prs_node.formats.tables.table import NOT_FINITE, Choices, ParsedRows, Section, TrackTable
from prs_node.formats.tables.times import FRAMES, in_seconds, parse_times
from prs_node.limits import MAX_COORDINATE

_THINGS = "track|object|obj|agent|ped|pedestrian|person|vehicle|veh|car|target|actor|instance"
_UNIT = "( ?[mun\u00b5]?s(ecs?)?| (milli|micro|nano)?seconds| millis| nanos| min| h)?"
# For each role, patterns of a name's words. The first that fits any column decides.
_NAMES = {
    "time": (
        f"(t|ts|time|time ?stamp|stamp|date ?time|zeit)( in)?{_UNIT}",
        f".* (time ?stamp|stamp){_UNIT}",
        "(.* )?(time|timestamp|epoch|elapsed|utc)(?! step)( .*)?|secs?|(milli)?seconds|ms|millis",
        FRAMES,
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
_REPORTED: Sequence[str] = ("time", "id", "x", "y", "z", "label")
_WHOLE = re.compile(r"-?\d{1,30}[.,]\d{0,30}(?:e[-+]?\d\d?)?", re.I | re.ASCII)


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
    sections = sections_in(data, choices)
    rows, section, roles, notes, origin = read_positions(sections, choices, choose)
    names = {role: label(section.names, column) for role, column in roles.items()}
    if "clock" in roles:
        names["time"] = names["clock"]
        _parse_clock(rows, names["time"], choices)
    rows.columns["time"] += 1e-9 * rows.columns.get("nanoseconds", 0)
    values = np.column_stack([rows.columns[role] for role in (*rows.axes, "time")])
    rows.skip(~np.asarray((np.abs(values) <= MAX_COORDINATE).all(axis=1)), NOT_FINITE)
    if any(rows.columns.get("id", ())):
        rows.skip(rows.columns["id"] == "", "the id is empty")
    require_rows(rows)

    order = np.argsort(rows.columns["time"], kind="stable")
    cells = {role: column[order] for role, column in rows.columns.items()}
    times, positions = cells["time"], np.column_stack([cells[axis] for axis in rows.axes])
    ids = _one_spelling(cells["id"]) if any(cells.get("id", ())) else None
    labels = _one_spelling(cells["label"]) if "label" in cells else None
    refuse_placeholder(positions, times, ids, section.names, names)
    if choices.time_scale is not None:
        times = times * choices.time_scale
    elif "time" in roles:
        bare = roles["time"] == 0 and _is_frame_id_x_y(section)
        times, note = in_seconds(times, ids, section, roles["time"], frame_id_x_y=bare)
        notes += [note] if note else []
    if not section.has_unit:
        notes += check_degrees(positions[:, :2], times, ids, names)
    if ids is None:
        notes.append("No column holds ids, so each row is a detection; --id names one.")
    columns = {role: names[role] for role in _REPORTED if role in names}
    return TrackTable(
        times, ids, positions, labels, columns, rows.skipped, notes, section.counted_in, origin
    )


def _choose(section: Section, choices: Choices, not_ids: Sequence[str]) -> dict[str, int]:
    """Return the column for each role. A time that is text takes the role "clock"."""
    names = section.names
    passed = [column for column in range(len(names)) if label(names, column) in not_ids]
    given = {role: find(getattr(choices, role), f"--{role}", names) for role in _NAMES}
    x, y = find(choices.x, "--x", names), find(choices.y, "--y", names)
    z = find(choices.z, "--z", names)
    if _is_frame_id_x_y(section) and all(
        column in (None, usual)
        for usual, column in enumerate((given["time"], given["id"], x, y, given["label"]))
    ):
        given |= {"time": 0, "id": None if passed else 1}
    for role in _NAMES:
        if given[role] is None:
            given[role] = _named(section, role, [x, y, z, *given.values(), *passed])
    time = given.pop("time")
    if time is None:
        cause = "no column is named as a time" if any(names) else "the table has no header"
        flags = "--time" if any(names) else "--time, --id, --x and --y"
        raise PrsError(f"{cause}; choose with {flags}. {listed(names)}")
    roles = {role: column for role, column in given.items() if column is not None}
    roles = choose_position(section, choices, [time, *roles.values(), *passed]) | roles
    if len(section.previews[time]):
        fraction = _nanoseconds(names, time)
        return roles | {"time": time} | ({} if fraction is None else {"nanoseconds": fraction})
    dates = [i for i, name in enumerate(names) if words(name) == ("date",) and i != time]
    return roles | {"clock": time} | ({"date": dates[0]} if dates else {})


def _is_frame_id_x_y(section: Section) -> bool:
    """Return whether the table has the four unnamed columns of the pedestrian data sets."""
    if len(section.names) != 4 or any(section.names) or not all(section.numeric[2:]):
        return False
    ids = section.previews[1]
    return bool((ids == np.round(ids)).all())


def _named(section: Section, role: str, taken: Sequence[int | None]) -> int | None:
    """Return the column whose name fits the role best, if there is one."""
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
            if pattern == FRAMES:  # A `frame_id` of text is a frame of reference.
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


def _parse_clock(rows: ParsedRows, name: str, choices: Choices) -> None:
    """Give the rows a time in seconds, from their dates and times of day."""
    cells = rows.columns["clock"]
    times = parse_times(cells)
    if "date" in rows.columns:
        dated = parse_times(rows.columns["date"] + " " + cells)
        times = dated if np.isfinite(dated).any() else times
    if np.isnan(times).all():
        raise PrsError(
            f"{quoted(cells[0])} in {name} is neither a number nor a time such as "
            "2025-01-31T12:00:00.5; choose another column with --time"
        )
    if choices.time_scale is not None:
        raise PrsError(f"--time-scale is for numbers, but {name} holds dates or times of day")
    rows.columns["time"] = times
    rows.skip(np.isnan(times), f"{name} is not a time")


def _one_spelling(cells: Iterable[str]) -> list[str]:
    """Return the cells with whole numbers in one spelling: 1.0 and 1.0e0 become 1."""
    known = {}
    for cell in set(cells):
        number = Decimal(cell.replace(",", ".")) if _WHOLE.fullmatch(cell) else None
        known[cell] = str(int(number)) if number is not None and number == int(number) else cell
    return [known[cell] for cell in cells]
