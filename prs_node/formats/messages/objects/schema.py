"""A message type's definition, from the `.msg` or IDL text that bags carry.

rosbags has parsers too, but the live node runs without it, and these take linear time on any text.
"""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from typing import NamedTuple

from prs_node.errors import InputError, printable, quoted
from prs_node.limits import MAX_DEFINITION_BYTES, MAX_NESTING

SEQUENCE = -1
"""A field's `count` when the message gives it."""

NUMBERS = {
    **{f"int{8 * size}": f"i{size}" for size in (1, 2, 4, 8)},
    **{f"uint{8 * size}": f"u{size}" for size in (1, 2, 4, 8)},
    **{"float32": "f4", "float64": "f8", "bool": "u1"},
}
"""numpy's code for each kind of number."""

_ALIASES = {
    **{"byte": "uint8", "char": "uint8", "octet": "uint8", "boolean": "bool"},
    **{"float": "float32", "double": "float64", "short": "int16", "long": "int32"},
    **{"long long": "int64", "unsigned long long": "uint64"},
    **{"unsigned short": "uint16", "unsigned long": "uint32"},
    **{"time": "builtin_interfaces/Time", "duration": "builtin_interfaces/Duration"},
    "Header": "std_msgs/Header",
}
_MOST_FIELDS = 20_000  # With every use of a type counted: a short text can name billions.


@dataclass(eq=False)
class Struct:
    """A message type. `name` is `package/Name`."""

    name: str
    fields: dict[str, Field] = field(default_factory=dict)
    constants: dict[str, int] = field(default_factory=dict)
    depth: int = 1
    total_fields: int = 0


class Field(NamedTuple):
    """What one field holds."""

    kind: Struct | str
    """A message type, `string`, or one of `NUMBERS`."""
    count: int | None = None  # type: ignore[assignment]
    """None for one value, an array's length, or `SEQUENCE`."""


def short_name(type_name: str) -> str:
    """Return `package/Name` for any spelling of a type's name."""
    return type_name.replace("::", "/").strip("/").replace("/msg/", "/")


def parse_definition(type_name: str, text: str, text_format: str, *, ros1: bool) -> Struct:
    """Return a type with the types of its fields, or raise an `InputError`."""
    if len(text) > MAX_DEFINITION_BYTES:
        sizes = f"{len(text):,} bytes, and the limit is {MAX_DEFINITION_BYTES:,}"
        raise InputError("definition too large", f"that of {printable(type_name)} has {sizes}")
    if not text_format.lower().endswith(("msg", "idl")):
        raise _bad(f"its format is {quoted(text_format)}, not msg or idl")
    root = short_name(type_name)
    idl = text_format.lower().endswith("idl")
    types = _parse_idl(text) if idl else _parse_msg(root, text)
    time = {"sec": Field("int32"), "nanosec": Field("uint32")}
    header = {"stamp": Field("builtin_interfaces/Time"), "frame_id": Field("string")}
    for name, fields in (
        ("builtin_interfaces/Time", time),
        ("builtin_interfaces/Duration", time),
        ("std_msgs/Header", {"seq": Field("uint32"), **header} if ros1 else header),
    ):
        types[name] = Struct(name, dict(fields))
    return _link(root, types, (), ros1)


def types_used(name: str, text: str) -> list[str]:
    """Return the message types of the fields in one type's `.msg` text, each once."""
    kinds = (str(kind) for kind, _ in _parse_msg(name, text)[name].fields.values())
    return [kind for kind in dict.fromkeys(kinds) if "/" in kind]


def _link(name: str, types: dict[str, Struct], within: tuple[str, ...], ros1: bool) -> Struct:
    """Replace the names of types by the types, once for each."""
    if name not in types:
        raise InputError("no definition", f"the definition lacks the type {printable(name)}")
    if name in within:
        raise _bad(f"{printable(name)} contains itself")
    struct = types[name]
    if len(within) + struct.depth > MAX_NESTING:
        limit = f"more than {MAX_NESTING} levels of messages"
        raise InputError("definition too deep", f"{printable(within[0])} has {limit}")
    if struct.total_fields:
        return struct
    if not struct.fields and not ros1:
        struct.fields["structure_needs_at_least_one_member"] = Field("uint8")
    total = 1
    for label, (kind, count) in struct.fields.items():
        total += 1
        if kind in ("wstring", "wchar", "long double"):
            raise _bad(f"{printable(label)} is a {kind}, whose size differs between middlewares")
        if isinstance(kind, str) and kind != "string" and kind not in NUMBERS:
            inner = _link(kind, types, (*within, name), ros1)
            struct.fields[label] = Field(inner, count)
            struct.depth = max(struct.depth, inner.depth + 1)
            total += inner.total_fields
    if total > _MOST_FIELDS:
        limit = f"more than {_MOST_FIELDS:,} fields, with those of its fields"
        raise InputError("definition too large", f"{printable(name)} has {limit}")
    struct.total_fields = total
    return struct


_MSG_LINE = re.compile(
    r"(?P<kind>[\w/]+)(?:<=\d+)?(?:\[(?P<count>(?:<=)?\d{0,9})\]\s*|\s+)"
    r"(?P<name>\w+)\s*(?:=\s*(?P<value>\S*))?",
    re.ASCII,
)


def _parse_msg(root: str, text: str) -> dict[str, Struct]:
    struct = Struct(root)
    types = {root: struct}
    for whole in text.split("\n"):
        line = whole.partition("#")[0].strip()
        if line.startswith("MSG:"):
            struct = Struct(short_name(line[4:].strip()))
            types.setdefault(struct.name, struct)
        elif line.strip("="):
            if not (found := _MSG_LINE.match(line)):
                raise _bad(f"the line {quoted(line)} is no field")
            if found["value"] is not None:
                _add_constant(struct, found["name"], found["value"])
                continue
            size = found["count"]
            count = None if size is None else int(size) if size.isdigit() else SEQUENCE
            _add_field(struct, found["name"], Field(_full_name(found["kind"], struct), count))
    return types


_IDL_NOISE = re.compile(
    r'"(?:\\.|[^"\\])*"?|/\*.*?(?:\*/|\Z)|//[^\n]*|^(?:#|===|IDL:)[^\n]*', re.DOTALL | re.MULTILINE
)
_IDL_MEMBER = re.compile(
    r"(?P<kind>.*[ >])(?P<name>\w+) ?(?:\[ ?(?P<count>\d{1,9}) ?\])?", re.ASCII
)
_LONGEST_STATEMENT = 1000


def _parse_idl(text: str) -> dict[str, Struct]:
    text = re.sub(r"@\w+\s*(?:\([^()]*\))?", " ", _IDL_NOISE.sub(" ", text))
    types: dict[str, Struct] = {}
    typedefs: dict[str, Field] = {}
    scopes: list[Struct] = []
    parts = re.split(r"([{};])", text)
    for statement, end in zip(parts[::2], parts[1::2], strict=False):
        words = statement.split()
        if end == "{" and len(words) == 2:
            package = scopes[0].name.partition("/")[0] if scopes else words[1]
            name = f"{package}/{words[1].removesuffix('_Constants')}"
            scopes.append(types.setdefault(name, Struct(name)))
            if words[0] == "struct":
                scopes[-1].fields.clear()  # A bag may repeat a type.
        elif end == "}" and scopes:
            scopes.pop()
        elif words and scopes and words[0] == "const":
            declared, _, value = statement.partition("=")
            _add_constant(scopes[-1], declared.split()[-1], value.strip())
        elif words:
            line = " ".join(words[words[0] == "typedef" :])
            found = len(line) < _LONGEST_STATEMENT and _IDL_MEMBER.fullmatch(line)
            if not (found and scopes):
                raise _bad(f"the IDL {quoted(line)} is no field")
            member = _idl_field(found["kind"].strip(), found["count"], typedefs, scopes[-1])
            if words[0] == "typedef":
                typedefs[found["name"]] = member
            else:
                _add_field(scopes[-1], found["name"], member)
    return types


def _idl_field(kind: str, size: str | None, typedefs: dict[str, Field], scope: Struct) -> Field:
    counts = [] if size is None else [int(size)]
    if re.match("sequence ?<", kind):
        kind = kind.partition("<")[2]
        counts.append(SEQUENCE)
    kind = re.split("[<,>]", kind)[0].strip()
    inner = typedefs.get(kind) or Field(_full_name(kind, scope))
    counts += [] if inner.count is None else [inner.count]
    if len(counts) > 1:
        raise _bad(f"{printable(scope.name)} has an array of arrays")
    return Field(inner.kind, *counts)


def _full_name(kind: str, scope: Struct) -> str:
    kind = short_name(_ALIASES.get(kind, kind))
    if "/" in kind or kind in NUMBERS or kind in ("string", "wstring", "wchar", "long double"):
        return kind
    return f"{scope.name.partition('/')[0]}/{kind}"


def _add_field(struct: Struct, name: str, member: Field) -> None:
    if name in struct.fields:
        raise _bad(f"{printable(struct.name)} has two fields named {printable(name)}")
    struct.fields[name] = member


def _add_constant(struct: Struct, name: str, value: str) -> None:
    if re.fullmatch(r"-?[0-9]{1,18}", value):
        struct.constants[name] = int(value)


def _bad(detail: str) -> InputError:
    return InputError("bad definition", detail)
