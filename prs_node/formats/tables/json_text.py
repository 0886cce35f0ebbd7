"""Parses JSON, also with comments, trailing commas, Markdown fences or Python's spelling."""

from __future__ import annotations

import json
import re
from typing import Any

from prs_node.errors import PrsError, quoted
from prs_node.formats.tables.text_layout import is_comment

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
    |(?<![\w.])(?P<number>(?=\+|-?\.|-?\d+\.(?!\d))[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)
    |(?P<word>\b(?:None|True|False|nan|inf)\b|[()])""",
    re.M | re.S | re.X,
)
_WORDS = {"None": "null", "True": "true", "False": "false", "nan": "NaN", "inf": "Infinity"}
_WORDS |= {"(": "[", ")": "]"}
_GAP = " \t\n\f\v\xa0\x1e,;"  # What may stand between two values.
_NO_GAP = re.compile(f"[^{_GAP}]")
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


def one_a_line(text: str, start: int, *, opened: bool) -> bool:
    """Return whether lines hold whole values. `opened` allows an array's bracket above them."""
    head = text[start : start + 2**18].split("\n")[:40]
    lines = [line for line in head if line.strip() and not is_comment(line)]
    whole = [parse_line(line) is not None for line in lines]
    if len(lines) < 3 or 2 * sum(whole) <= len(lines):
        return False
    inside = lines[1].rstrip().endswith(",") or lines[1][0].isspace()
    return whole[0] or (opened and (lines[0].strip() == "[" or not inside))


def parse_line(line: str) -> Any:
    """Return the object or array that fills a line, or None."""
    for tidy in (False, True):
        text = (_tidied(line, []) if tidy else line).strip(_GAP)
        try:
            value, end = _DECODER.raw_decode(text)
        except (ValueError, RecursionError):
            continue
        if end == len(text):
            return value if type(value) in (dict, list) else None
    return None


def _values(text: str) -> list[Any]:
    values, at = [], 0
    while following := _NO_GAP.search(text, at):
        value, at = _DECODER.raw_decode(text, following.start())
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
        if kind == "number":  # Such as +1.5, .5 and 5.
            return json.dumps(float(found[0]))
        return "" if kind == "comma" else _WORDS.get(found[0], found[0])

    return _LOOSE.sub(strict, text)
