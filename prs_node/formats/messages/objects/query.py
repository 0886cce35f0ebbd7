"""How a type's special rules ask for more of a message than the roles of `fields` take."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from prs_node.arrays import Bools, Floats
from prs_node.formats.messages.objects.extractor import Selection
from prs_node.formats.messages.objects.fields import number_at
from prs_node.formats.messages.objects.paths import Path, bad_fields, field_at, find, parse_path
from prs_node.formats.messages.objects.schema import Struct

Mend = Callable[[list[Floats], str], None]
"""Corrects the objects' rows in place. It takes a message's tables and its frame."""

Filter = Callable[[list[Floats]], Bools]
"""Takes a message's tables, and returns which of the list's members are objects."""


class ListQuery(NamedTuple):
    """Adds to what is read from each member of a list."""

    struct: Struct
    selection: Selection
    selections: list[Selection]
    """All of the message's. Each gives one table, in this order."""

    @property
    def own(self) -> int:
        """The index of this list's table."""
        return self.selections.index(self.selection)

    def has(self, text: str) -> bool:
        """Return whether this version of the type has a field."""
        return find(self.struct, parse_path(text)) is not None

    def number(self, text: str, default: float = np.nan) -> int:
        """Return the column of a number."""
        return self.selection.number(number_at(self.struct, parse_path(text), "field"), default)

    def members(self, text: str, *numbers: str) -> ListQuery:
        """Return the query of a list inside each member. Its first columns are `numbers`."""
        path: Path = parse_path(text)
        kind, count = field_at(self.struct, path)
        if count is None or not isinstance(kind, Struct):
            raise bad_fields(f"{text} is no list of messages")
        inner = ListQuery(kind, Selection((*self.selection.path, *path)), self.selections)
        for number in numbers:
            inner.number(number)
        self.selections.append(inner.selection)
        return inner
