"""Bytes in, ticks out. The node and the replay both drive this, so they agree."""

from __future__ import annotations

from prs_node.engine.tally import Tally
from prs_node.errors import InputError
from prs_node.formats.messages.decode import decode
from prs_node.formats.messages.wire import Bytes
from prs_node.records import Tick
from prs_node.scene.receipt import Receipt
from prs_node.scene.scene import Scene
from prs_node.settings import NodeSettings


class Engine:
    """`now` is the receiver's clock, in nanoseconds. When it goes back, all sets are forgotten."""

    def __init__(self, settings: NodeSettings, *, patient: bool = False) -> None:
        self.scene = Scene(settings, patient=patient)
        self.tally = Tally()
        self.urgent = False
        """Input has come since the last tick that is worth a tick of its own."""
        self._now = 0

    @property
    def settings(self) -> NodeSettings:
        """The settings in force."""
        return self.scene.settings

    def take(self, type_name: str, data: Bytes, now: int, *, ros1: bool = False) -> None:
        """Take a message of `samples`. Whatever is wrong with it goes into the tally."""
        self._follow_clock(now)
        try:
            receipt = self.scene.receive(decode(type_name, data, ros1=ros1), now)
        except InputError as error:  # Its traceback would keep `data` alive.
            receipt = Receipt([InputError(error.reason, error.detail)])
        self.tally.count_message(receipt)
        self.urgent |= receipt.urgent

    def tick(self, now: int) -> Tick:
        """Return every live set."""
        self._follow_clock(now)
        self.urgent = False
        return self.scene.tick(now)

    def _follow_clock(self, now: int) -> None:
        if now < self._now:
            if self.scene.sets:
                detail = f"{len(self.scene.sets):,} sets were forgotten"
                self.tally.count_note(InputError("clock went back", detail))
            self.scene.reset()
        self._now = now
