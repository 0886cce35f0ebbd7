"""Reads the messages of one type into `DecodedObjects`."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import nullcontext

import numpy as np

from prs_node.errors import InputError, printable
from prs_node.formats.messages.objects import columns, guess, outlines
from prs_node.formats.messages.objects.extractor import Extractor, Selection
from prs_node.formats.messages.objects.fields import (
    GROUPS,
    ROLES,
    UPWARD,
    Roles,
    covariance_at,
    number_at,
    overridden,
    parse_fields,
    points_at,
    quaternion_at,
    vector_at,
)
from prs_node.formats.messages.objects.headers import Headers
from prs_node.formats.messages.objects.paths import (
    Path,
    bad_fields,
    field_at,
    find,
    parse_path,
    shown,
)
from prs_node.formats.messages.objects.predictions import PathReader
from prs_node.formats.messages.objects.presets import PIXEL_TYPES, PRESETS, Preset, own_definition
from prs_node.formats.messages.objects.query import ListQuery
from prs_node.formats.messages.objects.quirks import any_heading
from prs_node.formats.messages.objects.schema import Struct, parse_definition, short_name
from prs_node.formats.messages.objects.texts import TextColumn
from prs_node.formats.messages.tracks import TRACK_ARRAY, encode_tracks
from prs_node.formats.messages.wire import Bytes, encoding_of
from prs_node.limits import MAX_COORDINATE, MAX_TRACKS
from prs_node.records import DecodedMessage, DecodedObjects

_VECTORS = {
    "position": columns.POSITION,
    "size": columns.SIZE,
    "velocity": columns.VELOCITY,
    "body_velocity": columns.VELOCITY,
}
_NUMBERS = {
    **{axis: columns.POSITION + index for index, axis in enumerate("xyz")},
    **{"yaw": columns.YAW, "length": columns.SIZE, "width": columns.SIZE + 1},
    **{"vx": columns.VELOCITY, "vy": columns.VELOCITY + 1, "radius": columns.RADIUS},
    **{"height": columns.SIZE + 2, "vz": columns.VELOCITY + 2},
}
_NO_PRESET = Preset("")


class ListReader:
    """The decoder of one type of list. Making it raises an `InputError` if the type is unusable."""

    def __init__(
        self,
        type_name: str,
        definition: str,
        definition_format: str,
        fields: str,
        *,
        ros1: bool,
        dimensions: int = 2,
    ) -> None:
        given = parse_fields(fields)
        root = _root(type_name, definition, definition_format, given, ros1)
        try:
            self._prepare(root, given, dimensions)
        except InputError as error:
            if given or error.reason != "bad fields":
                raise
            layout = f"this version of {printable(type_name)} is not the known one"
            raise InputError("unusable type", f"{layout}: {error.detail}; set `fields`") from None
        self._ros1 = ros1

    def _prepare(self, root: Struct, given: Roles, dimensions: int) -> None:
        preset = PRESETS.get(root.name, _NO_PRESET)
        if preset.needs and not find(root, parse_path(preset.needs)):
            preset = _NO_PRESET
        usual = parse_fields(preset.fields)
        place, struct, roles = _choose(root, overridden(usual, given))
        roles = {**parse_fields(preset.otherwise), **roles}
        objects = Selection(place, MAX_TRACKS, list(columns.DEFAULTS))
        if dimensions == 3:  # What the message leaves out is then unknown, and not level.
            objects.defaults[_NUMBERS["z"]] = objects.defaults[_NUMBERS["vz"]] = np.nan
            roles = {**guess.guess_upward(struct, roles), **roles}
        selections = [Selection((), 1), objects] if place else [objects]
        query = ListQuery(struct, objects, selections)
        _ask_for_numbers(struct, roles, objects)
        scope = (preset.id_scope,) if preset.id_scope and roles["id"] == usual["id"] else None
        texts = ("id", roles.get("id")), ("label", roles.get("label")), ("id", scope)
        self._ids, self._labels, self._scopes = (
            None if path is None else TextColumn(struct, path, objects, role)
            for role, path in texts
        )
        self._headers = Headers((root, selections[0]), (struct, objects), roles.get("frame"))
        self._frame_chosen = "frame" in given
        self._filter = preset.objects(query) if preset.objects else None
        changed = _changed_groups(struct, usual, given)
        self._mends = [ask(query) for role, ask in preset.quirks.items() if role not in changed]
        sized, turned = (
            any(roles.get(role) for role in group)
            for group in (("size", "length"), ("orientation", "yaw"))
        )
        unoriented = sized and not turned and preset is _NO_PRESET
        self._mends += [any_heading] * unoriented
        placed = {role: roles[role] for role in ("position", "x") if roles.get(role) is not None}
        if (outline := roles.get("outline")) is not None:
            self._mends.append(outlines.outline(query, outline, placed=bool(placed)))
        self._paths = PathReader(query, preset.paths) if preset.paths else None
        self._extractor = Extractor(root, selections)
        self._objects_at = query.own
        self._velocity = roles.get("body_velocity") is not None, not preset.zero_velocity
        self._relative = preset.relative

        self.position_source = guess.described(placed or {"outline": outline})
        """The entry of `fields` that gives the position."""
        self.has_z = _NUMBERS["z"] in objects.numbers.values() or (
            outline is not None and not placed and len(points_at(struct, outline)[1]) == 3
        )
        """Whether the type gives the position's z."""
        self.position_chosen = bool(given.keys() & {"position", "x", "outline"})
        """Whether the user gave that entry."""
        taken = guess.described({role: roles.get(role) for role in ROLES[1:]})
        self.takes = f"objects={shown(place)}, {taken}" if place else f"one object: {taken}"
        self.takes += f"; predicted paths from {preset.paths}" if preset.paths else ""
        self.takes += f"; {preset.remark}" if preset.remark else ""
        self.takes += "; no orientation, so each size allows for any" * unoriented

    def decode(self, data: Bytes) -> DecodedMessage:
        """Return a message's objects. One with a bad position or name is left out, and said."""
        encoding = encoding_of(data, ros1=self._ros1)
        octets = np.frombuffer(memoryview(data).toreadonly(), np.uint8)
        tables = self._extractor.run(octets, encoding)
        rows = tables[self._objects_at]
        with np.errstate(all="ignore") if self._filter or self._mends else nullcontext():
            taken = self._filter(tables) if self._filter else None
            witnesses = rows if taken is None else rows[taken]
            stamp, frame = self._headers.read(
                octets, tables[0], witnesses, chosen=self._frame_chosen
            )
            for mend in self._mends:
                mend(tables, frame)
        bad: dict[int, InputError] = {}
        ids, labels = (
            column.read(octets, encoding.order, rows, bad) if column else [""] * len(rows)
            for column in (self._ids, self._labels)
        )
        if self._scopes:
            scopes = self._scopes.read(octets, encoding.order, rows, bad)
            ids = [f"{a}/{b}" if a and b else b for a, b in zip(scopes, ids, strict=True)]
        found = columns.tidy(rows, *self._velocity)
        paths = self._paths.read(tables) if self._paths else None
        objects = DecodedObjects(ids, labels, *found[:5], paths, self._relative, found[5])
        if found[6] or bad or taken is not None:
            kept = abs(objects.positions[:, :2]).max(axis=1) < MAX_COORDINATE
            unplaced = InputError("bad position", "an object has no finite position in metres")
            bad.update(dict.fromkeys(np.flatnonzero(~kept).tolist(), unplaced))
            kept[list(bad)] = False
            if taken is not None:
                kept &= taken
                bad = {row: error for row, error in bad.items() if taken[row]}
            objects = objects.only(kept)
        return DecodedMessage(stamp, frame, (), list(bad.values()), objects)


def warm_up() -> None:
    """Compile the kernels, or load them, so that no message has to wait for that."""
    ListReader(TRACK_ARRAY, "", "msg", "", ros1=False).decode(
        encode_tracks(0, "", [""], np.zeros((1, 2)))
    )


def _root(type_name: str, text: str, text_format: str, given: Roles, ros1: bool) -> Struct:
    short, shown_name = short_name(type_name), printable(type_name)
    if short in PIXEL_TYPES and not given.keys() & {"position", "x"}:
        hint = "If its hypotheses hold metres, set `fields` to position=results[best].pose"
        raise InputError("pixels", f"{shown_name} is in an image's pixels. {hint}")
    if own := own_definition(short):
        text, text_format = own, "msg"
    if not text.strip():
        raise InputError("no definition", f"{shown_name} cannot be read without its definition")
    return parse_definition(type_name, text, text_format, ros1=ros1)


def _choose(root: Struct, given: Roles) -> tuple[Path, Struct, Roles]:
    """Return the list's path, its members' type, and all roles: those given, and those found."""
    place = given.get("objects")
    if place is None:
        place = guess.guess_list(root)
    kind, count = field_at(root, place)
    picks = any(isinstance(part, int) or part.startswith("[") for part in place)
    if not isinstance(kind, Struct) or (place and count is None) or picks:
        raise bad_fields(f"objects={shown(place)} is no list of messages")
    if not given.keys() & {"position", "x", "y"}:
        given = {**guess.guess_position(kind, outlined=bool(given.get("outline"))), **given}
    axes = [given.get(axis) is not None for axis in "xy"]
    outlined = given.get("outline") is not None and not any(axes)
    if given.get("position") is None and not (all(axes) or outlined):
        raise bad_fields("an object needs position=PATH, both x=PATH and y=PATH, or outline=PATH")
    for first, second in (("length", "width"), ("vx", "vy")):
        if (given.get(first) is None) != (given.get(second) is None):
            raise bad_fields(f"give both {first} and {second}, or neither")
    found = guess.guess_rest(kind, given)
    if not place:
        found.pop("frame", None)  # It is the message's own.
    return place, kind, overridden(found, given)


def _changed_groups(struct: Struct, usual: Roles, given: Roles) -> set[str]:
    """Return the first role of each group for which the user gives other fields than a preset."""

    def fields(role: str, path: Path | None) -> object:
        return vector_at(struct, path, role) if role in _VECTORS and path is not None else path

    changed = set()
    for role, path in given.items():
        try:
            same = role in usual and fields(role, path) == fields(role, usual[role])
        except InputError:
            same = False
        if not (same or role in UPWARD):
            changed.add(next(group[0] for group in GROUPS if role in group))
    return changed


def _ask_for_numbers(struct: Struct, roles: Roles, table: Selection) -> None:
    wanted: dict[int, Path | None] = {}
    for role in ROLES:  # In this order, so that `z` overrides the position's.
        if (path := roles.get(role)) is None:
            wanted.update({_NUMBERS[role]: None} if role in UPWARD & roles.keys() else {})
            continue
        paths: Sequence[Path | None] = ()
        if role in _VECTORS:
            first, paths = _VECTORS[role], vector_at(struct, path, role)
        elif role in _NUMBERS:
            first, paths = _NUMBERS[role], [number_at(struct, path, role)]
        elif role == "orientation":
            first, paths = columns.QUATERNION, quaternion_at(struct, path)
        elif role == "covariance":
            first, paths = columns.COVARIANCE, covariance_at(struct, path)
        wanted.update(enumerate(paths, first) if paths else ())
    for column, path in wanted.items():
        if path is not None and table.numbers.setdefault(path, column) != column:
            raise bad_fields(f"{shown(path)} is taken for two things")
