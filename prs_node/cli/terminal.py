"""Output that any terminal can show."""

from __future__ import annotations

import codecs
import io
import sys
import unicodedata

_HANDLER = "prs_node.plain"
_PLAIN = {"²": "^2", "³": "^3", "≤": "<=", "≥": ">=", "±": "+/-", "°": " deg", "\u00d7": "x"}
_PLAIN |= {"\u00b5": "u", "\u03bc": "u", "\u2013": "-", "\u2014": "-", "\u2212": "-", "→": "->"}


def tolerate_any_encoding() -> None:
    """Make standard output and error spell out what their encoding lacks: m² becomes m^2."""
    codecs.register_error(_HANDLER, _spelled)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors=_HANDLER)


def _spelled(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    return "".join(map(_plain, error.object[error.start : error.end])), error.end


def _plain(letter: str) -> str:
    bare = unicodedata.normalize("NFKD", letter).encode("ascii", "ignore").decode()
    return _PLAIN.get(letter) or bare or ascii(letter)[1:-1]
