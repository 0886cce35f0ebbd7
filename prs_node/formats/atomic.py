"""Outputs that appear whole or not at all."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from prs_node.drafts import draft_folder
from prs_node.errors import PrsError, quoted_path


def check_output(path: Path, *, force: bool, source: Path | None = None) -> None:
    """Refuse, before any work is done, an output that could not or must not be written."""
    shown = quoted_path(path)
    if not path.absolute().parent.is_dir():
        raise PrsError(f"cannot write {shown}: its folder does not exist")
    if not os.access(path.absolute().parent, os.W_OK):
        raise PrsError(f"cannot write {shown}: its folder is read-only")
    if source is not None and source.exists():
        ours, theirs = path.resolve(), source.resolve()
        inside = theirs in ours.parents and (path.exists() or path.suffix == ".mcap")
        if ours == theirs or ours in theirs.parents or (inside and _is_bag_file(path)):
            raise PrsError(f"{shown} is the input or a part of it; choose another name")
    if os.path.lexists(path) and not force:
        raise PrsError(f"{shown} exists; pass --force to replace it")
    if path.is_dir() and not all(map(_is_bag_file, path.iterdir())):
        raise PrsError(f"{shown} is a folder that holds more than a bag, so it is not replaced")


@contextmanager
def staged(path: Path) -> Iterator[Path]:
    """Yield a hidden name for a file or a folder. It becomes `path` if the block ends well."""
    with draft_folder(path.absolute().parent) as folder:
        draft = Path(folder, "new", path.name)
        draft.parent.mkdir()
        yield draft
        if os.path.lexists(path) and (path.is_dir() or draft.is_dir()):
            path.rename(Path(folder, "old"))
        draft.replace(path)


def _is_bag_file(path: Path) -> bool:
    named = path.name == "metadata.yaml" or path.suffix in (".mcap", ".db3", ".bag", ".zstd")
    return named and not path.is_dir()
