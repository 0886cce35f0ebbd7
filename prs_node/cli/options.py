"""Flags made from the settings, and those that choose a table's columns."""

from __future__ import annotations

import argparse
from collections.abc import Iterable, Sequence
from dataclasses import fields

from prs_node.column_names import METRES
from prs_node.formats.tables.table import Choices
from prs_node.settings import NodeSettings, Settings, rules

_RULES = rules(NodeSettings)
FOR_FITS = list(rules(Settings))
FOR_NODES = list(_RULES)


def add_settings(parser: argparse.ArgumentParser, names: Iterable[str]) -> None:
    """Add one flag for each setting. Its value is checked later, by the setting's own rule."""
    group = parser.add_argument_group("settings")
    for name in names:
        rule, flag = _RULES[name], "--" + name.replace("_", "-")
        text = f"{rule.help} Default: {str(rule.default).lower() or 'empty'}.".replace("%", "%%")
        if isinstance(rule.default, bool):
            group.add_argument(flag, action=argparse.BooleanOptionalAction, help=text)
        elif isinstance(rule.default, str):
            group.add_argument(flag, metavar="NAME", help=text)
        else:
            group.add_argument(flag, type=_number, metavar="N", help=text)


def given_settings(arguments: argparse.Namespace) -> dict[str, object]:
    """Return the settings that the user has given."""
    return {name: v for name, v in vars(arguments).items() if name in _RULES and v is not None}


def with_plain_switches(words: Sequence[str]) -> list[str]:
    """Return the arguments with `--adapt false` and `--adapt=false` as `--no-adapt`.

    `--origin` is joined to its value, since argparse takes a southern latitude for a flag.
    """
    names = [name for name, rule in _RULES.items() if isinstance(rule.default, bool)]
    switches = {"--" + name.replace("_", "-") for name in names}
    result: list[str] = []
    for word in words:
        if result[-1:] == ["--origin"] and not word.startswith("--"):
            word = f"{result.pop()}={word}"
        flag, _, value = word.partition("=")
        for part in (flag, value) if flag in switches and value else (word,):
            if not (result and result[-1] in switches and part.lower() in ("true", "false")):
                result.append(part)
            elif part.lower() == "false":
                result[-1] = "--no-" + result[-1][2:]
    return result


def add_table_options(
    parser: argparse.ArgumentParser, *, weights: bool, heights: bool = True
) -> None:
    """Add the flags that settle what a table leaves open."""
    group = parser.add_argument_group("table")
    for name in ("x", "y", *["z"] * heights, *["weight"] * weights):
        group.add_argument(f"--{name}", metavar="COL", help=f"Name or 0-based index of {name}.")
    group.add_argument("--decimal", choices=".,", metavar="MARK", help="Decimal mark: . or ,")
    group.add_argument(
        "--unit",
        help=f"Unit of x and y: {', '.join(METRES)}, or a number of metres. "
        "For a longitude and a latitude: deg, degE7 or rad. Default: as the file says, or m.",
    )
    if heights:
        text = "Unit of z: a length, or FL for flight levels. Default: as the file says."
        group.add_argument("--z-unit", metavar="UNIT", help=text)
    group.add_argument("--encoding", metavar="NAME", help="Text encoding, such as cp1251.")
    group.add_argument(
        "--section", metavar="NAME", help="Name or 0-based index of a sheet, array or section."
    )
    group.add_argument("--transpose", action="store_true", help="Each column is one sample.")
    group.add_argument("--skip-zeros", action="store_true", help="Leave out rows at exactly 0, 0.")


def add_track_options(parser: argparse.ArgumentParser) -> None:
    """Add the flags that a table of tracks needs beyond those of `add_table_options`."""
    group = parser.add_argument_group("table of tracks")
    for name in ("time", "id", "label"):
        group.add_argument(f"--{name}", metavar="COL", help=f"Name or 0-based index of the {name}.")
    group.add_argument(
        "--time-scale",
        type=float,
        metavar="S",
        help="Seconds in one unit of the time column, such as a frame.",
    )


def given_choices(arguments: argparse.Namespace) -> Choices:
    """Return what the user has said about the table."""
    return Choices(**{each.name: getattr(arguments, each.name, None) for each in fields(Choices)})


def _number(text: str) -> object:
    for kind in (int, float):
        try:
            return kind(text)
        except ValueError:
            continue
    return text
