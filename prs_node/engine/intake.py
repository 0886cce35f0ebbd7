"""The way of a serialised message into a scene, which the node and the replay share."""

from __future__ import annotations

from prs_node.engine.tally import Tally
from prs_node.errors import InputError
from prs_node.formats.messages.decode import decode
from prs_node.formats.messages.wire import Bytes
from prs_node.scene.scene import Scene


def take_message(
    scene: Scene, tally: Tally, type_name: str, data: Bytes, now: int, *, ros1: bool = False
) -> list[InputError]:
    """Decode a message and give it to the scene. Count and return what was left out."""
    try:
        message = decode(type_name, data, ros1=ros1)
    except InputError as error:
        refusal = InputError(error.reason, error.detail)  # Its traceback would keep `data` alive.
        tally.count_message(None, [refusal])
        return [refusal]
    errors = scene.receive(message, now)
    tally.count_message(message, errors)
    return errors
