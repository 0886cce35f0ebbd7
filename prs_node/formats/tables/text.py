"""Bytes as text, whatever their encoding and line ends."""

from __future__ import annotations

import codecs
import re

from prs_node.errors import PrsError, quoted

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CONTROL = re.compile("[\0-\x08\x0e-\x1f]")


def decode(data: bytes, encoding: str | None) -> str:
    """Return the text with line feeds. A wrong guess at a code page garbles names, not numbers."""
    encoding = encoding or next((name for mark, name in _MARKS if data.startswith(mark)), None)
    even, odd = data[0:400:2].count(0), data[1:400:2].count(0)
    if encoding is None and abs(even - odd) > len(data[:400]) / 4:
        encoding = "utf-16-be" if even > odd else "utf-16-le"
    try:
        text = data.decode(encoding or "utf-8", "replace" if encoding else "strict")
    except UnicodeError:
        text = data.decode("cp1252", "replace")
    except LookupError:
        raise PrsError(f"--encoding {quoted(encoding)} is not a known text encoding") from None
    text = text.rstrip("\0\x1a").replace("\ufeff", "")
    if len(_CONTROL.findall(text[:1000])) > 0.03 * len(text[:1000]):
        raise PrsError("the file is not a table: it holds binary data")
    if "\r" in text:
        text = re.sub("\r+\n|\r", "\n", text) if "\r\r" in text else text.replace("\r\n", "\n")
        text = text.replace("\r", "\n")
    return text.replace("\0", "\ufffd")
