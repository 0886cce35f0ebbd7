"""Reads the messages of one type into `DecodedObjects`."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from prs_node.errors import InputError, printable
from prs_node.formats.messages.objects import columns, guess
from prs_node.formats.messages.objects.extractor import Extractor, Selection
from prs_node.formats.messages.objects.fields import (
    GROUPS,
    ROLES,
    Roles,
    covariance_at,
    number_at,
    overridden,
    parse_fields,
    quaternion_at,
    vector_at,
)
from prs_node.formats.messages.objects.headers import Headers
from prs_node.formats.messages.objects.paths import Path, bad_fields, field_at, shown
from prs_node.formats.messages.objects.predictions import PathReader
from prs_node.formats.messages.objects.presets import PIXEL_TYPES, PRESETS, Preset, own_definition
from prs_node.formats.messages.objects.quirks import ListQuery, any_heading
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
    **{"vx": columns.VELOCITY, "vy": columns.VELOCITY + 1},
}


class ListReader:
    """The decoder of one type of list. Making it raises an `InputError` if the type is unusable."""

    def __init__(
        self, type_name: str, definition: str, definition_format: str, fields: str, *, ros1: bool
    ) -> None:
        given = parse_fields(fields)
        root = _root(type_name, definition, definition_format, given, ros1)
        try:
            self._prepare(root, given)
        except InputError as error:
            if given or error.reason != "bad fields":
                raise
            layout = f"this version of {printable(type_name)} is not the known one"
            raise InputError("unusable type", f"{layout}: {error.detail}; set `fields`") from None
        self._ros1 = ros1

    def _prepare(self, root: Struct, given: Roles) -> None:
        preset = PRESETS.get(root.name, Preset(""))
        place, struct, roles = _choose(root, overridden(parse_fields(preset.fields), given))
        roles = {**parse_fields(preset.otherwise), **roles}
        objects = Selection(place, MAX_TRACKS, list(columns.DEFAULTS))
        tables = [Selection((), 1), objects] if place else [objects]
        _ask_for_numbers(struct, roles, objects)
        self._ids, self._labels = (
            None if (path := roles.get(role)) is None else TextColumn(struct, path, objects, role)
            for role in ("id", "label")
        )
        self._headers = Headers((root, tables[0]), (struct, objects), roles.get("frame"))
        self._frame_chosen = "frame" in given
        query = ListQuery(struct, objects, tables)
        by_user = {group[0] for group in GROUPS if set(group) & (set(given) - {"z"})}
        self._mends = [ask(query) for role, ask in preset.quirks.items() if role not in by_user]
        sized, turned = (
            any(roles.get(role) for role in group)
            for group in (("size", "length"), ("orientation", "yaw"))
        )
        unoriented = sized and not turned and root.name not in PRESETS
        self._mends += [any_heading] * unoriented
        self._paths = PathReader(query, preset.paths) if preset.paths else None
        self._extractor = Extractor(root, tables)
        self._objects_at = 1 if place else 0
        self._velocity = roles.get("body_velocity") is not None, not preset.zero_velocity
        self._relative = preset.relative
        taken = guess.described({role: roles.get(role) for role in ROLES[1:]})
        self.takes = f"objects={shown(place)}, {taken}" if place else f"one object: {taken}"
        self.takes += f"; predicted paths from {preset.paths}" if preset.paths else ""
        self.takes += "; no orientation, so each size allows for any" * unoriented

    def decode(self, data: Bytes) -> DecodedMessage:
        """Return a message's objects. One with a bad position or name is left out, and said."""
        encoding = encoding_of(data, ros1=self._ros1)
        octets = np.frombuffer(memoryview(data).toreadonly(), np.uint8)
        tables = self._extractor.run(octets, encoding)
        rows = tables[self._objects_at]
        stamp, frame = self._headers.read(octets, tables[0], rows, chosen=self._frame_chosen)
        for mend in self._mends:
            with np.errstate(all="ignore"):
                mend(tables, frame)
        bad: dict[int, InputError] = {}
        ids, labels = (
            column.read(octets, encoding.order, rows, bad) if column else [""] * len(rows)
            for column in (self._ids, self._labels)
        )
        found = columns.tidy(rows, *self._velocity)
        paths = self._paths.read(tables) if self._paths else None
        objects = DecodedObjects(ids, labels, *found[:5], paths, self._relative)
        if found[5] or bad:
            kept = abs(objects.positions[:, :2]).max(axis=1) < MAX_COORDINATE
            unplaced = InputError("bad position", "an object has no finite position in metres")
            bad.update(dict.fromkeys(np.flatnonzero(~kept).tolist(), unplaced))
            kept[list(bad)] = False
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
        given = {**guess.guess_position(kind), **given}
    if given.get("position") is None and None in (given.get("x"), given.get("y")):
        raise bad_fields("an object needs position=PATH, or both x=PATH and y=PATH")
    for first, second in (("length", "width"), ("vx", "vy")):
        if (given.get(first) is None) != (given.get(second) is None):
            raise bad_fields(f"give both {first} and {second}, or neither")
    found = guess.guess_rest(kind, given)
    if not place:
        found.pop("frame", None)  # It is the message's own.
    return place, kind, overridden(found, given)


def _ask_for_numbers(struct: Struct, roles: Roles, table: Selection) -> None:
    wanted: dict[int, Path | None] = {}
    for role in ROLES:  # In this order, so that `z` overrides the position's.
        if (path := roles.get(role)) is None:
            wanted.update({_NUMBERS[role]: None} if role == "z" and role in roles else {})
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
