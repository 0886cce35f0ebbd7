"""A column of times as seconds: numbers in any unit, frames, dates and times of day."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable
from datetime import datetime, timezone

import numpy as np

from prs_node.arrays import Floats
from prs_node.column_names import words
from prs_node.errors import PrsError, quoted
from prs_node.formats.tables.columns import label
from prs_node.formats.tables.metadata import stated_frame_rate
from prs_node.formats.tables.table import Section

FRAMES = "(frame|fr|step|tick|time ?step)s?( ?(id|idx|index|no|nr|num|number))?"
"""The words of a name for a count of frames."""

_YEAR_2001, _YEAR_2096 = 1e9, 4e9  # In seconds since 1970.
_DAY_OF_1970 = 25_569  # In spreadsheets.
_ETH_STEP, _ETH_SECONDS = 10, 0.04
_SECONDS = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1.0),
    **dict.fromkeys(("ms", "msec", "msecs", "millis", "millisecond", "milliseconds"), 1e-3),
    **dict.fromkeys(("us", "\u00b5s", "\u03bcs", "usec", "usecs", "micros", "microseconds"), 1e-6),
    **dict.fromkeys(("ns", "nsec", "nsecs", "nanos", "nanosec", "nanoseconds"), 1e-9),
    **dict.fromkeys(("min", "minutes"), 60.0),
    **dict.fromkeys(("h", "hours"), 3600.0),
}
_JOINED = re.compile(r"(?:t|time|timestamp|stamp)([mun]s|[mun]?sec)")
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_DATE = re.compile(
    r"(\d{1,4}|[a-z]{3,9})([-/. ])(\d\d?|[a-z]{3,9}),?\2(\d{4}|\d\d?)(?![\d:])", re.I
)
_CLOCK = re.compile(
    r"(?:(?P<days>\d+) days?,? )?(?P<h>\d+):(?P<m>[0-5]\d)(?::(?P<s>[0-6]\d(?:[.,]\d+)?))?"
    r" ?(?P<half>[AP]M)? ?(?:Z|UTC|GMT)?(?:(?P<sign>[-+])(?P<zh>\d\d):?(?P<zm>\d\d)?)?",
    re.I,
)


def in_seconds(
    times: Floats, ids: list[str] | None, section: Section, column: int, *, frame_id_x_y: bool
) -> tuple[Floats, str]:
    """Return a column of sorted numbers in seconds, and a note on where their unit comes from."""
    name, given = label(section.names, column), section.names[column]
    overridden = "; --time-scale overrides that."
    if scale := _seconds_in(given, section.unit_cells.get(column, "")):
        return times * scale, f"Converted {name} to seconds, at {scale:g} s each." * (scale != 1)
    for unit in ("ms", "us", "ns"):
        if _YEAR_2001 <= np.median(times) * _SECONDS[unit] < _YEAR_2096:
            note = f"By its size, {name} is read as {unit} since 1970{overridden}"
            return times * _SECONDS[unit], note
    if _are_serial_dates(times):
        note = f"By its size, {name} is read as a spreadsheet's days{overridden}"
        return (times - _DAY_OF_1970) * 86_400, note
    whole = bool((times == np.round(times)).all())
    bare = frame_id_x_y and whole and times[0] < _YEAR_2001
    if not (bare or re.fullmatch(FRAMES, " ".join(words(given)))):
        note = f"The unit of {name} is taken to be seconds; --time-scale gives another."
        return times, note * (whole or not given)
    if rate := stated_frame_rate(section.metadata):
        return times / rate, f"Read {name} at the file's {rate:g} frames a second{overridden}"
    if bare and ids and _usual_step(times, ids) == _ETH_STEP:
        return times * _ETH_SECONDS, (
            f"Read as `frame id x y` at {_ETH_SECONDS} s a frame, as in the ETH and UCY crowds, "
            f"whose frames also step by {_ETH_STEP}{overridden}"
        )
    raise PrsError(
        f"{name} {'may count' if bare else 'counts'} frames, whose length the table does not "
        "give. Pass the seconds in one with --time-scale, such as 0.04 for 25 frames a second"
    )


def _seconds_in(name: str, below: str) -> float | None:
    """Return the seconds in the unit that a time column's name, or the cell below it, gives."""
    for word in (*words(below)[:1], *reversed(words(name))):
        joined = _JOINED.fullmatch(word)
        if (unit := joined[1] if joined else word) in _SECONDS:
            return _SECONDS[unit]
    return None


def _are_serial_dates(times: Floats) -> bool:
    """Return whether the times are a spreadsheet's days: from 2000 on, and 5,000 or more in one."""
    steps = np.diff(np.unique(times))
    return bool(len(steps) and 36_526 < times[0] < 73_050 and np.median(steps) < 2e-4)


def _usual_step(times: Floats, ids: list[str]) -> float:
    """Return the median time from one observation of a track to its next."""
    tracks = np.unique(np.array(ids, object), return_inverse=True)[1]
    order = np.argsort(tracks, kind="stable")
    steps = np.diff(times[order])[np.diff(tracks[order]) == 0]
    return float(np.median(steps)) if len(steps) else 0.0


def parse_times(cells: Iterable[str]) -> Floats:
    """Return seconds since 1970, or since midnight; NaN for other text. No zone means UTC."""
    cells = list(cells)
    distinct = set(cells)
    dates = {found[0]: found for found in map(_DATE.match, distinct) if found}
    days = _days(dates)
    known = {cell: _parsed(cell, days) for cell in distinct}
    return np.array([known[cell] for cell in cells], np.float64)


def _days(dates: dict[str, re.Match[str]]) -> dict[str, float]:
    """Return each date's seconds, in the order of day and month that fits more of them."""
    one, other = (
        {text: _day(found, day_first=first) for text, found in dates.items()}
        for first in (True, False)
    )
    wrong = [sum(map(math.isnan, days.values())) for days in (one, other)]
    differing = [text for text in dates if abs(one[text] - other[text]) > 0]
    # Within one day the order does not matter, since only differences of times do.
    if wrong[0] == wrong[1] and differing and len(dates) > 1:
        raise PrsError(
            f"the date {quoted(min(differing))} may start with the day or with the month; "
            "write dates as 2025-01-31"
        )
    return other if wrong[1] < wrong[0] else one


def _day(date: re.Match[str], *, day_first: bool) -> float:
    first, mark, second, last = date.groups()
    if len(first) == 4 and first.isdecimal():
        year, month, day = first, second, last
    elif not first.isdecimal() or (second.isdecimal() and not day_first and mark != "."):
        year, month, day = last, first, second
    else:
        year, month, day = last, second, first
    try:
        number = int(month) if month.isdecimal() else _MONTHS.index(month[:3].lower()) + 1
        whole_year = int(year) + 2000 * (len(year) < 4)
        return datetime(whole_year, number, int(day), tzinfo=timezone.utc).timestamp()
    except ValueError:
        return math.nan


def _parsed(cell: str, days: dict[str, float]) -> float:
    seconds = 0.0
    if date := _DATE.match(cell):
        seconds, cell = days[date[0]], cell[date.end() :].lstrip("Tt_, ") or "0:00"
    clock = _CLOCK.fullmatch(cell[:60])
    if not clock:
        return math.nan
    hours, minutes = int(clock["h"]), int(clock["m"])
    if not date and not clock["s"]:
        return math.nan  # Hours and minutes, or minutes and seconds.
    if clock["half"]:
        hours = hours % 12 + 12 * (clock["half"].upper() == "PM")
    if clock["sign"]:
        minutes -= int(clock["sign"] + "1") * (60 * int(clock["zh"]) + int(clock["zm"] or 0))
    seconds += 86400 * int(clock["days"] or 0) + 3600 * hours + 60 * minutes
    return seconds + float((clock["s"] or "0").replace(",", "."))
