"""Ids and labels as text, whether the message has a string, an integer or a UUID."""

from __future__ import annotations

import numpy as np

from prs_node.arrays import Floats
from prs_node.errors import InputError
from prs_node.formats.messages.objects.extractor import Selection
from prs_node.formats.messages.objects.paths import Path, bad_fields, field_at, is_number, shown
from prs_node.formats.messages.objects.schema import NUMBERS, Field, Struct
from prs_node.formats.messages.objects.walk import Octets, joined
from prs_node.formats.messages.wire import name
from prs_node.limits import MAX_NAME_BYTES

_UUID = Field("uint8", 16)
_NO_UUID = "0" * 32


class TextColumn:
    """One field of every row, as text. A UUID of zeros and the number -1 mean none."""

    def __init__(self, struct: Struct, path: Path, table: Selection, role: str) -> None:
        path = _unwrapped(struct, path)
        if not is_name(struct, path):
            raise bad_fields(f"{role}={shown(path)} is no string, integer or UUID")
        self._role = role
        self._field = field_at(struct, path)
        self._column = table.span(path)
        self._code = NUMBERS.get(str(self._field.kind), "")
        self._names = {"-1": ""}
        if role == "label" and self._code:
            self._names.update(_class_names(struct, path))

    def read(self, data: Octets, order: str, rows: Floats, bad: dict[int, InputError]) -> list[str]:
        """Return the texts. Each that is unusable is empty, and adds its row to `bad`."""
        raw, longest = joined(data, rows, self._column)
        if not longest:
            return [""] * len(rows)
        if not self._code:
            if longest <= MAX_NAME_BYTES:
                try:
                    texts = str(raw.data, "utf-8").split("\0")[:-1]
                except UnicodeDecodeError:
                    texts = []
                if len(texts) == len(rows):
                    return texts
            return self._one_by_one(data, rows, bad)
        if len(raw) < len(rows) * (longest + 1):  # Some lack the member of a list that holds it.
            present = rows[:, self._column + 1] > 0
            found = iter(self.read(data, order, rows[present], bad))
            return [next(found) if each else "" for each in present.tolist()]
        if self._field == _UUID:
            texts = raw.reshape(-1, 17)[:, :16].tobytes().hex(" ", 16).split()
            return [each if each != _NO_UUID else "" for each in texts]
        numbers = np.ndarray(len(rows), order + self._code, raw, 0, (longest + 1,)).tolist()
        texts = list(map(str, numbers))
        return list(map(self._names.get, texts, texts))

    def _one_by_one(self, data: Octets, rows: Floats, bad: dict[int, InputError]) -> list[str]:
        texts = [""] * len(rows)
        spans = rows[:, self._column : self._column + 2].astype(int).tolist()
        for row, (start, length) in enumerate(spans):
            try:
                texts[row] = name(data[start : start + length].data, self._role)
            except InputError as error:
                bad[row] = InputError(error.reason, error.detail)  # No traceback to hold `data`.
        return texts


def is_name(struct: Struct, path: Path) -> bool:
    """Return whether a path leads to something that can be an id or a label."""
    try:
        member = field_at(struct, _unwrapped(struct, path))
    except InputError:
        return False
    named = bool(path) and not isinstance(path[-1], int)
    return named and (member in (Field("string"), _UUID) or is_number(member, "iu"))


def _unwrapped(struct: Struct, path: Path) -> Path:
    """Enter messages of one field, such as a UUID or a `std_msgs/String`."""
    kind, count = field_at(struct, path)
    if isinstance(kind, Struct) and count is None and len(kind.fields) == 1:
        return _unwrapped(struct, (*path, *kind.fields))
    return path


def _class_names(struct: Struct, path: Path) -> dict[str, str]:
    """Return the names that the definition's constants give to an integer field's values."""
    owner, prefix = field_at(struct, path[:-1]).kind, f"{path[-1]}_".upper()
    assert isinstance(owner, Struct)
    constants = {key: value for key, value in owner.constants.items() if key.startswith(prefix)}
    integers = [each for each in owner.fields.values() if is_number(each, "iu")]
    if not constants and sum(each.kind != "bool" for each in integers) == 1:
        constants = owner.constants
    names = {str(value): key.removeprefix(prefix).lower()[:64] for key, value in constants.items()}
    return names if len(names) == len(constants) else {}
