"""A bag, as a folder or a bare file: its topics, and their messages."""

from __future__ import annotations

import logging
import tempfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path

from prs_node.errors import PrsError, printable, quoted, quoted_path
from prs_node.formats.bags.compression import ZSTD_MAGIC, unpack, unpack_file
from prs_node.formats.bags.mcap_file import McapFile
from prs_node.formats.bags.order import Source, in_order
from prs_node.formats.bags.ros1_file import Ros1File
from prs_node.formats.bags.splits import files_in
from prs_node.formats.bags.sqlite_file import SqliteFile
from prs_node.formats.bags.storage import Storage, Topic
from prs_node.formats.messages.decode import INPUT_TYPES
from prs_node.limits import MAX_MESSAGE_BYTES

__all__ = ["Bag", "Topic", "open_bag"]

_LOGGER = logging.getLogger("prs_node")
_FORMATS = McapFile, Ros1File, SqliteFile
_BY_SUFFIX = {".mcap": McapFile, ".bag": Ros1File}  # They can be read without their first bytes.


class Bag:
    """The files of one recording, in order."""

    def __init__(self, path: Path, stack: ExitStack) -> None:
        self.notices: list[str] = []
        """A sentence for each thing left out or in doubt, also logged. Reading may add more."""
        self._storages: list[Storage] = []
        errors = []
        for file in files_in(path, self._notify) if path.is_dir() else [path]:
            try:
                self._storages.append(_open_file(file, stack, self._notify))
            except PrsError as error:
                errors.append(error)
            except OSError as error:
                errors.append(PrsError(f"{quoted_path(file)} cannot be read: {error.strerror}"))
        if not self._storages:
            raise errors[0]
        for refusal in errors:
            self._notify(f"{refusal}. The bag's other files are read.")
        self.topics = _topics(self._storages)
        self.ros1 = {topic.encoding for topic in self.topics if topic.ros} == {"ros1"}
        """Whether every ROS topic is ROS 1's. An MCAP file may mix them: see `Topic.ros1`."""

    def choose(
        self,
        name: str | None = None,
        type_name: str = "auto",
        usable: Callable[[Topic], bool] | None = None,
        flag: str = "--topic",
    ) -> Topic:
        """Return the named topic, or the only usable one. Hints name `flag`.

        `usable` is asked about ROS topics only. Without it, the node's input types are usable.
        """
        if not any(topic.messages for topic in self.topics):
            raise PrsError("the bag is empty: it holds no messages" + _listed(self.topics))
        types = INPUT_TYPES if type_name == "auto" else (type_name,)
        named = [
            each for each in self.topics if name is None or each.name == "/" + name.lstrip("/")
        ]
        fitting = [
            topic
            for topic in named
            if topic.ros
            and type_name in ("auto", topic.type_name)
            and (usable(topic) if usable else topic.type_name in types)
        ]
        filled = [topic for topic in fitting if topic.messages]
        if len(filled) == 1:
            return filled[0]
        if filled:
            flag = flag if name is None or flag != "--topic" else "--input-type"
            raise PrsError(f"several topics fit; choose one with {flag}:{_listed(filled)}")
        if not named:
            problem = f"the bag has no topic {quoted(name)}"
        elif name is None:
            problem = "the bag has no usable topic"
        else:
            lack = "messages" if fitting else "usable type"
            problem = f"the topic {quoted(name)} has no {lack}"
        hint = "" if usable else f"\nUsable types: {', '.join(types)}"
        problem += f" for {flag}" * (flag != "--topic")
        raise PrsError(f"{problem}. The bag holds:{_listed(self.topics)}{hint}")

    def read(self, topics: Iterable[Topic]) -> Iterator[tuple[Topic, int, bytes]]:
        """Yield each message's topic, recording time and bytes, in the order of recording.

        Times are as recorded. They fall only where the recorder's clock went back.
        """
        topics, sources = list(topics), []
        numbers = {topic.key: number for number, topic in enumerate(topics)}
        for storage in self._storages:
            channels = storage.channels.items()
            own = {channel: numbers[each.key] for channel, each in channels if each.key in numbers}
            blocks = (block for block in storage.blocks if not block.channels.isdisjoint(own))
            sources += [Source(storage, block, own) for block in blocks]
        for number, time, data in in_order(sources, self._notify):
            if data[:4] == ZSTD_MAGIC and topics[number].encoding == "cdr":  # CDR starts with 0.
                data = unpack(data, "zstd", MAX_MESSAGE_BYTES + 1)
            yield topics[number], time, data

    def messages(self, topic: Topic) -> Iterator[tuple[int, bytes]]:
        """Yield each message's recording time, which never falls, and its bytes."""
        latest = 0
        for _, time, data in self.read([topic]):
            latest = max(latest, time if time < 2**31 * 10**9 else 0)
            yield latest, data

    def _notify(self, notice: str) -> None:
        if notice not in self.notices:
            self.notices.append(notice)
            _LOGGER.warning("%s", notice)


@contextmanager
def open_bag(path: Path) -> Iterator[Bag]:
    """Open a bag for the length of the block. A file packed as a whole is unpacked to disk."""
    if not path.exists():
        raise PrsError(f"{quoted_path(path)} does not exist")
    with ExitStack() as stack:
        yield Bag(path.parent if path.name == "metadata.yaml" else path, stack)


def _open_file(path: Path, stack: ExitStack, notify: Callable[[str], None]) -> Storage:
    def scratch() -> Path:
        return Path(stack.enter_context(tempfile.TemporaryDirectory()))

    name, suffix, whole = quoted_path(path), path.suffix.lower(), True
    if _start(path).startswith(ZSTD_MAGIC):
        with path.open("rb") as source, (path := scratch() / "unpacked").open("wb") as target:
            whole = unpack_file(source, target)
    start = _start(path)
    if not start:
        raise PrsError(f"{name} is {'empty' if whole else 'damaged: it cannot be unpacked'}")
    stated = next((kind for kind in _FORMATS if start.startswith(kind.magic)), None)
    unknown = PrsError(f"{name} is not a ROS 1 bag, an MCAP file or a sqlite3 file")
    if start.startswith(b"#ROSRECORD V1"):
        unknown = PrsError(f"{name} is in an early format of ROS 1; run `rosbag fix` on it first")
    if not (kind := stated or _BY_SUFFIX.get(suffix)):
        raise unknown
    storage = kind(path, name, notify)
    if isinstance(storage, SqliteFile):
        storage.mend(scratch())
    storage.survey()
    if not whole:
        storage.fault("it cannot be unpacked to its end")
    if not stated:
        storage.fault("its first bytes are wrong")
    readable = sum(storage.counts[channel] for channel in storage.channels)
    if nameless := storage.counts.total() - readable:
        storage.faults.append(f"the topic of {nameless:,} messages is unknown")
    if causes := "; ".join(storage.faults):
        if not readable:
            raise PrsError(f"{name} is damaged: {causes}") if stated else unknown
        notify(
            f"{name} is cut short or damaged ({causes}). {readable:,} of its messages can be read."
        )
    return storage


def _start(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(16)


def _topics(storages: Sequence[Storage]) -> list[Topic]:
    topics: dict[tuple[str, str, str], Topic] = {}
    for storage in storages:
        for channel, topic in storage.channels.items():
            known = topics.get(topic.key, topic)
            count = known.messages + storage.counts[channel]
            topics[topic.key] = (known if known.definition else topic)._replace(messages=count)
    return sorted(topics.values())


def _listed(topics: Sequence[Topic]) -> str:
    return "".join(
        f"\n  {printable(topic.name, 200)}  {printable(topic.type_name) or 'no type'}"
        + f" (in {printable(topic.encoding)}, not a ROS format)" * (not topic.ros)
        + f"  {topic.messages} messages"
        for topic in topics
    )
