"""JSON as people leave it: with comments, trailing commas, fences or Python's spelling."""

from __future__ import annotations

import json
import re
from typing import Any

from prs_node.errors import PrsError, quoted

_OPENING = r"(?:\{|\[(?:\s|(?://|#)[^\n]*\n|/\*(?:[^*]|\*(?!/))*\*/)*[-\d\[{(])"
_START = re.compile(rf"^[ \t]*(?:/\*[^\n]*?\*/ *)?(?={_OPENING})", re.M | re.S)
_TABLE_ROW = re.compile(r"^[ \t\"]*[-+.\d][^\n]*[,;\t ][ \"]*[-+.\d]", re.M)
_COMMENT = r"(?://|\#|^[ \t]*(?:```|~~~))[^\n]*|/\*.*?(?:\*/|\Z)"
_LOOSE = re.compile(
    rf"""(?P<kept>"(?:[^"\\\n]|\\.)*")
    |(?P<comment>{_COMMENT})
    |(?P<comma>,(?=(?:\s|(?://|\#)[^\n]*\n|/\*(?:[^*]|\*(?!/))*\*/)*[\]}})]))
    |'(?P<single>[^'\n]*)'
    |[\u201c\u201d](?P<curly>[^\u201c\u201d\n]*)[\u201c\u201d]
    |(?<![\w.])(?P<key>[^\W\d]\w*)(?=[ \t]*:)
    |(?P<word>\b(?:None|True|False|nan|inf)\b|[()])""",
    re.M | re.S | re.X,
)
_WORDS = {"None": "null", "True": "true", "False": "false", "nan": "NaN", "inf": "Infinity"}
_WORDS |= {"(": "[", ")": "]"}
_GAP = re.compile(r"[\s,;\x1e]*")
_DECODER = json.JSONDecoder(strict=False)


def json_start(text: str) -> int | None:
    """Return where the JSON starts, after any comments or prose; None for another kind of text."""
    head = text[:8192]
    found = _START.search(head)
    if not found:
        return None
    before = re.sub(_COMMENT, "", head[: found.end()], flags=re.M | re.S)
    if before.strip() and (_TABLE_ROW.search(before) or before.count("\n") > 20):
        return None
    # A title in brackets, or a line of metadata, above the rows of a table.
    lines = [line for line in head[found.end() :].split("\n")[1:-1] if line.strip()]
    rows = sum(bool(_TABLE_ROW.match(line)) and not re.search(r"[\[\]{}]", line) for line in lines)
    first = head[found.end() :].partition("\n")[0]
    closed = first.count("[") + first.count("{") == first.count("]") + first.count("}")
    if closed and not re.search(r"[\]}][\s,;]*($|//|#|/\*)", first):
        return None  # Only its first cell is in brackets.
    return None if closed and 2 * rows > len(lines) else found.end()


def parse_values(text: str, start: int) -> tuple[list[Any], list[str]]:
    """Return the values that follow each other from `start`, and the comments among them."""
    fence = (
        re.search(r"\n[ \t]*(```|~~~)", text[start:]) if "```" in text or "~~~" in text else None
    )
    end = start + fence.start() if fence else len(text)
    if fence and _START.search(text, end):
        end = len(text)  # More JSON follows, which must not be dropped.
    body, comments = text[start:end], text[end:].split("\n")[:20]
    try:
        return _values(body), comments
    except (ValueError, RecursionError):
        body = _tidied(body, comments)
    try:
        return _values(body), comments
    except json.JSONDecodeError as error:
        line = text.count("\n", 0, start) + error.lineno
        near = quoted(body[max(error.pos - 20, 0) : error.pos + 20].strip())
        cause = "it is cut short" if not body[error.pos :].strip() else error.msg.lower()
        raise PrsError(f"the JSON breaks in line {line}, near {near}: {cause}") from None
    except (ValueError, RecursionError):
        raise PrsError("the JSON is nested too deeply, or has an endless number") from None


def parse_line(line: str) -> Any:
    """Return the object or array that fills a line, or None."""
    try:
        try:
            values = _values(line)
        except ValueError:
            values = _values(_tidied(line, []))
    except (ValueError, RecursionError):
        return None
    return values[0] if len(values) == 1 and isinstance(values[0], dict | list) else None


def _values(text: str) -> list[Any]:
    values, at = [], 0
    while (gap := _GAP.match(text, at)) and gap.end() < len(text):
        value, at = _DECODER.raw_decode(text, gap.end())
        values.append(value)
    return values


def _tidied(text: str, comments: list[str]) -> str:
    """Return strict JSON in which every line keeps its number."""

    def strict(found: re.Match[str]) -> str:
        kind = found.lastgroup or ""
        if kind == "comment":
            if len(comments) < 200:
                comments.extend(found[0].split("\n"))
            return "\n" * found[0].count("\n")
        if kind in ("single", "curly", "key"):
            return json.dumps(found[kind])
        return "" if kind == "comma" else _WORDS.get(found[0], found[0])

    return _LOOSE.sub(strict, text)
