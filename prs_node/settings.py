"""Every setting, once. Keyword arguments, flags and ROS parameters are all made from these."""

from __future__ import annotations

import difflib
import math
import numbers
import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from functools import lru_cache
from typing import Any, NamedTuple, TypeVar, cast

import numpy as np

from prs_node.errors import PrsError, quoted
from prs_node.limits import MAX_BATCH_SAMPLES, MAX_GRID, MAX_NAME_BYTES, MAX_STEPS
from prs_node.sets import Guarantee

Value = bool | int | float | str

# What each `solver` runs after the box: modules of `core.solvers` that have an `improve`.
SOLVERS = {
    "auto": ("descent", "unions"),
    "anytime": ("descent", "unions", "minlp.stage"),
    "minlp": ("minlp.stage",),
    "descent": ("descent", "unions"),
    "box": (),
}


@dataclass(frozen=True)
class Rule:
    """A setting's default, meaning and valid values. The default's type is the setting's type.

    For text, `low` and `high` bound its length.
    """

    default: Value
    help: str
    low: float = 0
    high: float = 0
    exclusive: bool = False
    choices: tuple[str, ...] = ()
    pattern: tuple[str, str] | None = None
    """A regular expression for text, and the same in words."""

    @property
    def valid(self) -> str:
        """The valid values in words."""
        if self.choices:
            return "one of " + ", ".join(self.choices)
        if self.pattern:
            return self.pattern[1]
        if isinstance(self.default, str):
            return f"text of {self.low} to {self.high} printable characters"
        if isinstance(self.default, bool):
            return "true or false"
        if isinstance(self.default, int):
            return f"a whole number from {self.low} to {self.high}"
        if self.exclusive:
            return f"a number above {self.low} and below {self.high}"
        return f"a number from {self.low} to {self.high}"

    def check(self, name: str, value: object) -> Value:
        """Return `value` in the setting's own type, or raise a `PrsError`."""
        is_flag = isinstance(value, bool | np.bool_)
        if self.choices:
            if isinstance(value, str) and value in self.choices:
                return self.choices[self.choices.index(value)]
        elif isinstance(self.default, str):
            text = os.fspath(value) if isinstance(value, os.PathLike) else value
            fitting = isinstance(text, str) and text.isprintable() and self._holds(len(text))
            if fitting and re.fullmatch(self.pattern[0] if self.pattern else ".*", str(text)):
                return str(text)
        elif isinstance(self.default, bool):
            if is_flag:
                return bool(value)
        elif isinstance(value, numbers.Real) and not is_flag and self._holds(value):
            if isinstance(self.default, float):
                return float(value)
            if value % 1 == 0:
                return math.floor(cast(float, value))
        raise PrsError(f"{name} must be {self.valid}, not {quoted(value)}")

    def _holds(self, number: Any) -> bool:
        if self.exclusive:
            return bool(self.low < number < self.high)
        return bool(self.low <= number <= self.high)


def _setting(default: Value, text: str, *limits: float, **options: Any) -> Any:
    rule = Rule(default, text, *limits, **options)  # type: ignore[arg-type]
    return field(default=default, metadata={"rule": rule})


SettingsT = TypeVar("SettingsT", bound="Settings")
_DAY = 86_400
_DEGREES = r" *[-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)? *"


class Origin(NamedTuple):
    """The place of the point (0, 0), in degrees on WGS 84."""

    latitude: float
    longitude: float

    @classmethod
    def of(cls, text: str) -> Origin | None:
        """Return the place in the setting `origin`, or None if that is empty."""
        if not _ORIGIN.check("origin", text):
            return None
        latitude, longitude = map(float, text.split(","))
        if not (abs(latitude) <= 90 and abs(longitude) <= 180):
            raise PrsError(
                "origin must be a latitude from -90 to 90, and then a longitude from -180 to "
                f"180, not {quoted(text)}"
            )
        return cls(latitude, longitude)

    def __str__(self) -> str:
        return f"{self.latitude!r},{self.longitude!r}"


_ORIGIN = Rule(
    "",
    "Latitude and longitude of the point (0, 0), for input in degrees. x is east and y north, in "
    "metres. Empty: near the first position.",
    0,
    MAX_NAME_BYTES,
    pattern=(f"|{_DEGREES},{_DEGREES}", "empty, or latitude,longitude such as 47.38,8.54"),
)


@dataclass(frozen=True)
class Settings:
    """How a set is fitted. Every instance is valid."""

    coverage: float = _setting(0.9, "Probability that the set must hold.", 0, 1, exclusive=True)
    sides: int = _setting(4, "Most half-planes per polygon. A box always has 4.", 3, 16)
    guarantee: Guarantee = _setting(
        "pac",
        "pac: true coverage reaches `coverage` with probability `confidence`. "
        "marginal: it does so on average. "
        "empirical: the set holds that share of the given samples; weighted samples get this.",
        choices=("pac", "marginal", "empirical"),
    )
    confidence: float = _setting(
        0.95, "Probability that a pac guarantee holds.", 0, 1, exclusive=True
    )
    solver: str = _setting(
        "auto",
        "auto: the descent; the node also runs the MINLP behind its ticks. "
        "anytime: box, descent, then the MINLP in the time left; the smallest wins. "
        "minlp: the MINLP, else the box. descent: no MINLP, and repeatable. "
        "box: the axis-aligned bounding box.",
        choices=tuple(SOLVERS),
    )
    backend: str = _setting(
        "auto",
        "Solver of the MINLP. HiGHS runs when Gurobi is missing, unlicensed or refuses the model.",
        choices=("auto", "gurobi", "highs"),
    )
    time_budget: float = _setting(
        0.05, "Seconds for one call or tick, all sets together. 0 gives the box.", 0, _DAY
    )
    margin: float = _setting(
        0.0, "Metres added on every side, such as the object's radius.", 0, 1_000_000
    )
    max_polygons: int = _setting(
        1, "Above 1, the set may be a union of polygons when that is clearly smaller.", 1, 8
    )
    dimensions: int = _setting(
        2,
        "With 3, positions have a z, and each set is a prism: a polygon times a range of z.",
        2,
        3,
    )
    joint: bool = _setting(False, "Certify all horizons of a track together.")
    grid: int = _setting(64, "Cells per axis of the density grid.", 8, MAX_GRID)
    bandwidth: float = _setting(
        0.0, "Kernel standard deviation in metres. 0 chooses it from the data.", 0, 1_000_000
    )
    window: int = _setting(
        1000, "Newest samples kept per set while accumulating.", 1, MAX_BATCH_SAMPLES
    )
    window_duration: float = _setting(
        0.0, "Also forget samples this many seconds older than the newest. 0 is off.", 0, 365 * _DAY
    )
    adapt: bool = _setting(
        True, "While accumulating, widen the set when new samples miss it too often."
    )
    seed: int = _setting(0, "Seeds the split and the MINLP's point sampling.", 0, 2**63 - 1)

    def __post_init__(self) -> None:
        for name, rule in rules(type(self)).items():
            object.__setattr__(self, name, rule.check(name, getattr(self, name)))

    @classmethod
    def of(cls: type[SettingsT], values: Mapping[str, object]) -> SettingsT:
        """Return the defaults with `values` applied. An unknown name is a `PrsError` too."""
        try:
            settings: SettingsT = _remembered(cls, **values)
        except TypeError:  # An unhashable value, which is wrong for every setting.
            settings = _build(cls, **values)
        return settings


@dataclass(frozen=True)
class ForecastSettings(Settings):
    """How tracks are forecast."""

    horizon: float = _setting(3.0, "Seconds ahead of a track's last set.", 0.01, 3600)
    step: float = _setting(0.5, "Seconds between a track's sets.", 0.01, 3600)
    link: str = _setting(
        "auto",
        "ids: trust the input's ids. nearest: link detections by position. "
        "auto: ids, unless there are none or they plainly do not follow objects.",
        choices=("auto", "ids", "nearest"),
    )
    footprint: bool = _setting(
        True, "Grow each set by its object's size, where the input gives one."
    )
    min_growth: float = _setting(
        0.0,
        "Metres a second. A forecast's set reaches at least this times its horizon from its "
        "centre, in every direction.",
        0,
        10_000,
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if not 1 <= self.steps <= MAX_STEPS:
            raise PrsError(
                f"horizon must be from 1 to {MAX_STEPS} times step, "
                f"but they are {self.horizon:g} and {self.step:g}"
            )

    @property
    def steps(self) -> int:
        """How many sets ahead a track gets."""
        return math.floor(self.horizon / self.step + 1e-6)


@dataclass(frozen=True)
class NodeSettings(ForecastSettings):
    """The settings of the node and of a replay."""

    rate: float = _setting(10.0, "Ticks per second.", 0.01, 1000)
    tick_on_input: bool = _setting(
        True,
        "The live node answers a replacing message or an object list at once. "
        "Ticks then come at least at `rate`, and at most twice as often.",
    )
    input_type: str = _setting(
        "auto",
        "Type of the input topic. auto takes it from the publisher.",
        1,
        MAX_NAME_BYTES,
        pattern=(
            r"auto|[a-z]\w*/msg/[A-Z]\w*",
            "auto, or a type such as geometry_msgs/msg/PoseArray",
        ),
    )
    update: str = _setting(
        "auto",
        "Whether new samples join a set's window or replace it. auto: a SampleBatch says for "
        "itself, clouds and covariances replace, single points accumulate.",
        choices=("auto", "accumulate", "replace"),
    )
    stale_after: float = _setting(
        1.0, "Seconds without input before a set's status is stale.", 0, 365 * _DAY
    )
    forget_after: float = _setting(
        5.0, "Seconds without input before a set is dropped. 0 is never.", 0, 365 * _DAY
    )
    autostart: bool = _setting(True, "Configure and activate without a lifecycle manager.")
    shard: int = _setting(
        0, "This node serves the tracks whose hash modulo shards is this.", 0, 1023
    )
    shards: int = _setting(1, "Number of nodes that share the tracks.", 1, 1024)
    default_frame: str = _setting(
        "map",
        "Frame of the markers, polygons and density while the input has named none.",
        1,
        MAX_NAME_BYTES,
    )
    target_frame: str = _setting(
        "", "Transform all input into this frame, at its stamp. Empty: no tf.", 0, MAX_NAME_BYTES
    )
    origin: str = field(default="", metadata={"rule": _ORIGIN})
    transform_timeout: float = _setting(
        0.2, "Seconds that a message may wait for its transform.", 0, 60
    )
    fields: str = _setting(
        "",
        "Where an unknown type keeps its objects, such as "
        "`objects=agents, position=pose.position`. Empty: find them, if that is unambiguous.",
        0,
        4096,
    )
    calibration_file: str = _setting(
        "",
        "What was learned from outcomes is read from here at the start, "
        "and written at intervals and at the end.",
        0,
        4096,
    )
    keepout_resolution: float = _setting(
        0.05, "Metres per cell of the costmap that reads the keep-out grid.", 0.001, 1000
    )
    keepout_horizon: float = _setting(
        60.0, "Sets more than this many seconds ahead are left out of the keep-out grid.", 0, _DAY
    )
    lethal_horizon: float = _setting(
        0.0, "Sets up to this many seconds ahead are lethal in the keep-out grid.", 0, _DAY
    )
    keepout_rate: float = _setting(
        5.0, "Most keep-out grids per second: the costmap's `update_frequency`.", 0.01, 1000
    )
    monitor_horizon: float = _setting(
        0.0,
        "Sets up to this many seconds ahead are obstacles for Nav2's collision monitor. "
        "Each track's first set always is.",
        0,
        _DAY,
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        Origin.of(self.origin)
        if self.shard >= self.shards:
            raise PrsError(
                f"shard must be from 0 to shards - 1 = {self.shards - 1}, not {self.shard}"
            )


def rules(kind: type[Settings]) -> dict[str, Rule]:
    """Return the rule of each setting of `kind`, by name."""
    return {entry.name: entry.metadata["rule"] for entry in fields(kind)}


def _build(kind: type[Settings], /, **values: Any) -> Any:
    known = rules(kind)
    for name in values:
        if name not in known:
            close = difflib.get_close_matches(name, known, n=1)
            hint = f"did you mean {close[0]}?" if close else "the settings are " + ", ".join(known)
            raise PrsError(f"unknown setting {quoted(name)}; {hint}")
    return kind(**values)


# Checking all settings costs a tenth of a fit, and callers repeat the same ones.
_remembered: Any = lru_cache(maxsize=64, typed=True)(_build)
