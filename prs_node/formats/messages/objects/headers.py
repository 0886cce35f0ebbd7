"""A list's stamp and frame, which the message's header may leave to its objects."""

from __future__ import annotations

from prs_node.arrays import Floats
from prs_node.errors import InputError, quoted
from prs_node.formats.messages.objects.extractor import Selection
from prs_node.formats.messages.objects.paths import Path, find, is_number, shown
from prs_node.formats.messages.objects.schema import Struct
from prs_node.formats.messages.objects.texts import TextColumn
from prs_node.formats.messages.objects.walk import Octets
from prs_node.formats.messages.wire import corrupt, name
from prs_node.records import SECOND


class Headers:
    """Reads the header of a message, and the frames that its objects name for themselves.

    `frame` is where an object does that.
    """

    def __init__(
        self,
        message: tuple[Struct, Selection],
        members: tuple[Struct, Selection],
        frame: Path | None,
    ) -> None:
        header = _header_in(message[0])
        own = frame[:-1] if frame else (_header_in(members[0]),)
        self._stamps = [_stamp_columns(*message, (header,)), _stamp_columns(*members, own)]
        self._frame = message[1].span((header, "frame_id")) if header else None
        self._own_path = frame or ()
        self._own = TextColumn(members[0], frame, members[1], "frame") if frame else None

    def read(self, data: Octets, message: Floats, rows: Floats, *, chosen: bool) -> tuple[int, str]:
        """Return the stamp and the frame.

        Objects that contradict the header win if the user has `chosen` their frame. Otherwise
        either may be the stale one, and the message is refused.
        """
        stamp, frame = 0, ""
        for columns, table in zip(self._stamps, (message, rows), strict=True):
            if columns and len(table) and not stamp:
                stamp = int(table[0, columns[0]]) * SECOND + int(table[0, columns[1]])
        if stamp >= 2**31 * SECOND:
            raise corrupt("a time is out of range")
        if self._frame is not None:
            start, length = int(message[0, self._frame]), int(message[0, self._frame + 1])
            frame = name(data.data[start : start + length], "frame name").lstrip("/")
        if self._own is None:
            return stamp, frame
        bad: dict[int, InputError] = {}
        own = sorted(
            {each.lstrip("/") for each in set(self._own.read(data, "<", rows, bad))} - {""}
        )
        if bad:
            raise bad.popitem()[1]
        if len(own) > 1:
            raise InputError(
                "mixed frames", f"objects are in {quoted(own[0])} and {quoted(own[1])}"
            )
        if own and frame not in ("", own[0]) and not chosen:
            raise InputError(
                "mixed frames",
                f"the list is in {quoted(frame)}, but its objects say {quoted(own[0])}; to trust "
                f"them set `fields` to frame={shown(self._own_path)}, and for the list to frame=",
            )
        return stamp, own[0] if own else frame


def _header_in(struct: Struct) -> str:
    for field, (kind, count) in struct.fields.items():
        if isinstance(kind, Struct) and kind.name == "std_msgs/Header" and count is None:
            return field
    return ""


def _stamp_columns(struct: Struct, table: Selection, header: Path) -> list[int]:
    paths = [(*header, "stamp", part) for part in ("sec", "nanosec")]
    timed = all(is_number(find(struct, path), "iu") for path in paths)
    return [table.number(path) for path in paths if timed]
