"""A bag, as a folder or a bare file: its topics, and one topic's messages."""

from __future__ import annotations

import logging
import re
import tempfile
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import NamedTuple

from ruamel.yaml import YAML, YAMLError

from prs_node.errors import PrsError, printable, quoted, quoted_path
from prs_node.formats.bags.compression import ZSTD_MAGIC, unpack, unpack_file
from prs_node.formats.bags.storage import Storage
from prs_node.limits import MAX_MESSAGE_BYTES
from prs_node.settings import INPUT_TYPES

_LOGGER = logging.getLogger("prs_node")
_SUFFIXES = (".mcap", ".db3", ".bag", ".zstd")


class Topic(NamedTuple):
    """A topic, whose name starts with a slash."""

    name: str
    type_name: str
    messages: int


class Bag:
    """The files of one recording, in order."""

    def __init__(self, storages: Sequence[Storage]) -> None:
        self._storages = storages
        self.ros1 = storages[0].ros1
        if any(storage.ros1 != self.ros1 for storage in storages):
            raise PrsError("the folder holds both ROS 1 and ROS 2 bags; name one file")
        counts: Counter[tuple[str, str]] = Counter()
        for storage in storages:
            counts.update(storage.counts)
        self.topics = [Topic(*key, count) for key, count in sorted(counts.items())]

    def choose(self, name: str | None = None, type_name: str = "auto") -> Topic:
        """Return the named topic, or the only one that can be replayed."""
        if not any(topic.messages for topic in self.topics):
            raise PrsError("the bag is empty: it holds no messages" + _listed(self.topics))
        types = INPUT_TYPES if type_name == "auto" else (type_name,)
        named = [
            each for each in self.topics if name is None or each.name == "/" + name.lstrip("/")
        ]
        usable = [topic for topic in named if topic.type_name in types and topic.messages]
        if len(usable) == 1:
            return usable[0]
        if usable:
            flag = "--topic" if name is None else "--input-type"
            raise PrsError(f"several topics fit; choose one with {flag}:{_listed(usable)}")
        if not named:
            problem = f"the bag has no topic {quoted(name)}"
        elif name is None:
            problem = "the bag has no usable topic"
        else:
            lack = "messages" if named[0].type_name in types else "usable type"
            problem = f"the topic {quoted(name)} has no {lack}"
        raise PrsError(
            f"{problem}. The bag holds:{_listed(self.topics)}\nUsable types: {', '.join(types)}"
        )

    def messages(self, topic: Topic) -> Iterator[tuple[int, bytes]]:
        """Yield each message's recording time, which never falls, and its bytes."""
        latest = 0
        for storage in self._storages:
            for time, data in storage.messages(topic.name, topic.type_name):
                if not self.ros1 and data[:4] == ZSTD_MAGIC:  # CDR starts with a zero.
                    data = unpack(data, "zstd", MAX_MESSAGE_BYTES + 1)
                latest = max(latest, time if time < 2**31 * 10**9 else 0)
                yield latest, data


@contextmanager
def open_bag(path: Path) -> Iterator[Bag]:
    """Open a bag for the length of the block. A file packed as a whole is unpacked to disk."""
    if not path.exists():
        raise PrsError(f"{quoted_path(path)} does not exist")
    if path.name == "metadata.yaml":
        path = path.parent
    with ExitStack() as stack:
        storages, errors = [], []
        for file in _files_in(path) if path.is_dir() else [path]:
            try:
                storages.append(Storage(_unpacked(file, stack), file, stack))
            except PrsError as error:
                errors.append(error)
        if not storages:
            raise errors[0]
        for refusal in errors:
            _LOGGER.warning("%s. The bag's other files are read.", refusal)
        yield Bag(storages)


def _files_in(folder: Path) -> list[Path]:
    """Return the files that the metadata lists; without it, all that look like a bag's."""
    present = {file.name: file for file in folder.iterdir() if file.suffix in _SUFFIXES}
    if not present:
        raise PrsError(f"{quoted_path(folder)} is not a bag: it has no .mcap, .db3 or .bag file")
    try:
        metadata = YAML(typ="safe").load(folder / "metadata.yaml")["rosbag2_bagfile_information"]
        names = [Path(name).name for name in metadata["relative_file_paths"]]
    except (OSError, YAMLError, KeyError, TypeError, ValueError):
        names = []
    if any(name in present for name in names):
        for name in names:
            if name not in present:
                _LOGGER.warning("The bag's file %s is missing.", quoted(name))
        return [present[name] for name in names if name in present]
    # A recorder that died while packing a file leaves both, and the plain one is whole.
    names = [name for name in present if not (name.endswith(".zstd") and name[:-5] in present)]
    if len({re.sub(r"(_\d+)?\.(mcap|db3|bag)(\.zstd)?$", "", name) for name in names}) > 1:
        shown = ", ".join(map(quoted, sorted(names)[:10]))
        raise PrsError(f"{quoted_path(folder)} holds several bags; name one of them: {shown}")
    if not names[0].endswith(".bag"):
        _LOGGER.warning("The bag has no readable metadata.yaml, so it may be cut short.")
    return [present[name] for name in sorted(names, key=_in_number_order)]


def _in_number_order(name: str) -> tuple[int, str]:
    return len(name.removesuffix(".zstd")), name


def _unpacked(path: Path, stack: ExitStack) -> Path:
    with path.open("rb") as source:
        if source.read(4) != ZSTD_MAGIC:
            return path
        source.seek(0)
        target = Path(stack.enter_context(tempfile.TemporaryDirectory()), "unpacked")
        with target.open("wb") as file:
            unpack_file(source, file)
        return target


def _listed(topics: Sequence[Topic]) -> str:
    return "".join(
        f"\n  {printable(topic.name, 200)}  {printable(topic.type_name)}  {topic.messages} messages"
        for topic in topics
    )
