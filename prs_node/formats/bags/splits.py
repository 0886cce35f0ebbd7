"""Which files of a folder make up one recording, and in what order."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from ruamel.yaml import YAML, YAMLError

from prs_node.errors import PrsError, quoted, quoted_path

_FILE = re.compile(r"(?is)([^.].*?)(\.orig)?\.(mcap|db3|bag)(\.orig)?(\.active|\.zstd)?")
_SPLITS = (
    # ROS 1 dates each split anew. rosbag2 may put the number first, and then does the same.
    re.compile(r"(?s)(?P<prefix>.*?)(?P<date>\d{4}(-\d\d){5})_(?P<number>\d+)"),
    re.compile(r"(?s)(?P<number>\d+)_(?P<prefix>.*?)(?P<date>\d{4}(_\d\d){2}-\d\d(_\d\d){2})"),
    re.compile(r"(?s)(?P<prefix>.*)_(?P<number>\d+)(?P<date>)"),
)


class _Split(NamedTuple):
    """A file's place in a recording. Two forms of one file have the same."""

    series: tuple[str, str]
    number: int
    date: str


def files_in(folder: Path, notify: Callable[[str], None]) -> list[Path]:
    """Return a recording's files, and give notice of each that is missing or left out."""
    present = {
        file.name: split
        for file in sorted(folder.iterdir(), key=lambda file: (len(file.name), file.name))
        if (split := _split(file.name)) and file.is_file()
    }
    if not present:
        raise PrsError(f"{quoted_path(folder)} is not a bag: it has no .mcap, .db3 or .bag file")
    # The shortest name is the whole form: not a backup, nor what a recorder died packing.
    forms = {split: name for name, split in reversed(present.items())}
    listed = _listed(folder)
    stand_ins = {name: forms.get(split) for name in listed if (split := _split(name))}
    found = [name if name in present else stand_ins.get(name) for name in listed]
    if names := list(dict.fromkeys(name for name in found if name)):
        if missing := [name for name, file in zip(listed, found, strict=True) if not file]:
            notify(f"Files of the bag are missing: {_shown(missing)}.")
        taken = {present[name] for name in names}
        series = {split.series for split in taken}
        numbers = {(split.series, split.number) for split in taken}
        if unlisted := [
            name
            for split, name in sorted(forms.items())
            if split.series in series and split.number >= 0 and split[:2] not in numbers
        ]:
            notify(f"Splits that metadata.yaml does not list are read too: {_shown(unlisted)}.")
            names += unlisted
            if len(series) == 1:
                names.sort(key=present.__getitem__)
    else:
        names = [forms[split] for split in _one_series(folder, forms, notify)]
    if others := sorted(present.keys() - set(names)):
        notify(f"Files in the bag's folder are left out, as no splits of it: {_shown(others)}.")
    return [folder / name for name in names]


def _one_series(
    folder: Path, forms: dict[_Split, str], notify: Callable[[str], None]
) -> list[_Split]:
    splits = sorted(forms)
    if any(a.series != b.series or a.number == b.number for a, b in pairwise(splits)):
        shown = _shown(sorted(forms.values()))
        raise PrsError(f"{quoted_path(folder)} holds several bags; name one of them: {shown}")
    if splits[0].series[1] != "bag":
        notify("The bag has no readable metadata.yaml, so it may be cut short.")
    if gaps := [forms[a] for a, b in pairwise(splits) if 0 <= a.number < b.number - 1]:
        notify(f"Splits of the bag are missing after {_shown(gaps)}.")
    return splits


def _split(name: str) -> _Split | None:
    if not (file := _FILE.fullmatch(name)):
        return None
    stem, kind = file[1], file[3].lower()
    for pattern in _SPLITS:
        if match := pattern.fullmatch(stem):
            return _Split((match["prefix"], kind), int(match["number"]), match["date"])
    return _Split((stem, kind), -1, "")


def _listed(folder: Path) -> list[str]:
    try:
        metadata = YAML(typ="safe").load(folder / "metadata.yaml")["rosbag2_bagfile_information"]
        return [Path(name).name for name in metadata["relative_file_paths"]]
    except (OSError, YAMLError, KeyError, TypeError, ValueError, RecursionError):
        return []


def _shown(names: Iterable[str]) -> str:
    shown = [quoted(name, 120) for name in names]
    return ", ".join(shown[:10]) + f" and {len(shown) - 10:,} more" * (len(shown) > 10)
