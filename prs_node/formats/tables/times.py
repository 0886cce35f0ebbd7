"""A column of times as seconds: numbers in any unit, frames, dates and times of day."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable
from datetime import datetime, timezone

import numpy as np

from prs_node.arrays import Floats
from prs_node.column_names import words

_SECONDS = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1.0),
    **dict.fromkeys(("ms", "msec", "msecs", "millis", "millisecond", "milliseconds"), 1e-3),
    **dict.fromkeys(("us", "\u00b5s", "\u03bcs", "usec", "usecs", "micros", "microseconds"), 1e-6),
    **dict.fromkeys(("ns", "nsec", "nsecs", "nanos", "nanosec", "nanoseconds"), 1e-9),
    **dict.fromkeys(("min", "minutes"), 60.0),
    **dict.fromkeys(("h", "hours"), 3600.0),
}
_JOINED = re.compile(r"(?:t|time|timestamp|stamp)([mun]s|[mun]?sec)")
_DATE = re.compile(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)|(\d\d?)\.(\d\d?)\.(\d{4})")
_CLOCK = re.compile(
    r"(?:(?P<days>\d+) days?,? )?(?P<h>\d+):(?P<m>[0-5]\d)(?::(?P<s>[0-6]\d(?:[.,]\d+)?))?"
    r" ?(?P<half>[AP]M)? ?(?:Z|UTC|GMT)?(?:(?P<sign>[-+])(?P<zh>\d\d):?(?P<zm>\d\d)?)?",
    re.I,
)


def seconds_in(name: str, below: str = "") -> float | None:
    """Return the seconds in the unit that a time column's name, or the cell below it, gives."""
    for word in (*words(below)[:1], *reversed(words(name))):
        joined = _JOINED.fullmatch(word)
        if (unit := joined[1] if joined else word) in _SECONDS:
            return _SECONDS[unit]
    return None


def epoch_unit(times: Floats) -> str | None:
    """Return ms, us or ns if the times are those since 1970 in it, between 2001 and 2096."""
    middle = float(np.median(times))
    units = ("ms", "us", "ns")
    return next((unit for unit in units if 1e9 <= middle * _SECONDS[unit] < 4e9), None)


def parse_times(cells: Iterable[str]) -> Floats:
    """Return seconds since 1970, or since midnight; NaN for other text. No zone means UTC."""
    cells = list(cells)
    known = {cell: _parsed(cell) for cell in set(cells)}
    return np.array([known[cell] for cell in cells], np.float64)


def _parsed(cell: str) -> float:
    seconds = 0.0
    if date := _DATE.match(cell):
        year, month, day = map(int, date.group(1, 2, 3) if date[1] else date.group(6, 5, 4))
        try:
            seconds = datetime(year, month, day, tzinfo=timezone.utc).timestamp()
        except ValueError:
            return math.nan
        cell = cell[date.end() :].lstrip("Tt_, ") or "0:00"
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
