"""With `target_frame`: the tree of frames, and the messages that wait for their transform."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import NamedTuple

from prs_node.errors import InputError
from prs_node.formats.messages.transforms import TransformDecoder
from prs_node.records import SECOND, DecodedMessage
from prs_node.scene.frames import TransformBuffer, TransformError, transformed

_MOST_WAITING, _MOST_BYTES = 4096, 64 * 2**20
_JUMP_CHECK_PERIOD = SECOND  # A check costs as much as several look-ups.


class Waiting(NamedTuple):
    """A message, its topic's role, when it arrived, when its wait ends, and its size in bytes."""

    message: DecodedMessage
    role: str
    arrival: int
    until: int
    size: int


class Transforms:
    """Messages of one role and frame keep their order, and hold up no others."""

    def __init__(self, refuse: Callable[[InputError], None]) -> None:
        self.waiting: list[Waiting] = []
        self._refuse = refuse
        self._buffer = TransformBuffer()
        self._decoders: dict[tuple[bool, bool], TransformDecoder] = {}
        self._checked = 0

    def take(self, data: bytes, *, static: bool, ros1: bool) -> None:
        """Keep a message of `/tf` or `/tf_static`. It is read when it is needed."""
        decoder = self._decoders.get((static, ros1))
        if decoder is None:
            decoder = self._decoders[static, ros1] = TransformDecoder(ros1=ros1)
        if decoder.take(data):
            self._read()

    def start_over(self) -> list[Waiting]:
        """Forget all but the static transforms, and return the messages that waited."""
        self._read()
        self._buffer.clear_moving()
        waited, self.waiting = self.waiting, []
        return waited

    def release(
        self, target: str, now: int, dimensions: int = 2
    ) -> Iterator[tuple[Waiting, DecodedMessage | InputError]]:
        """Yield each message whose wait is over, with the same in `target` or its refusal."""
        self._read()
        queue, self.waiting = self.waiting, []
        count, size = len(queue), sum(each.size for each in queue)
        blocked: set[tuple[str, str]] = set()
        for each in queue:
            message, line = each.message, (each.role, each.message.frame_id)
            crowded = count > _MOST_WAITING or (size > _MOST_BYTES and count > 1)
            patient = now < each.until and not crowded
            count, size = count - 1, size - each.size
            if patient and line in blocked:
                self.waiting.append(each)
                continue
            if not message.frame_id and message.objects and not message.objects.ids:
                yield each, message  # An empty list may have nothing that names its frame.
                continue
            try:
                transform = self._buffer.lookup(target, message.frame_id, message.stamp)
            except TransformError as error:
                if patient and error.may_wait:
                    blocked.add(line)
                    self.waiting.append(each)
                else:
                    yield each, InputError(error.reason, error.detail)
            else:
                if transform.moving and abs(now - self._checked) >= _JUMP_CHECK_PERIOD:
                    self._checked = now
                    if note := self._buffer.find_jump(target, message.frame_id, message.stamp):
                        message = message._replace(notes=[note])
                yield each, transformed(message, transform, target, dimensions)

    def _read(self) -> None:
        for (static, _), decoder in self._decoders.items():
            for error in self._buffer.add(decoder.drain(), static=static):
                self._refuse(error)
