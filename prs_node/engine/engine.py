"""Bytes in, ticks out. The node and the replay both drive this, so they agree."""

from __future__ import annotations

from typing import Literal, NamedTuple

from prs_node.engine.calibration_file import CalibrationFile
from prs_node.engine.tally import Tally
from prs_node.engine.transforms import Transforms, Waiting
from prs_node.errors import InputError
from prs_node.formats.messages.decode import Decoder, topic_decoder
from prs_node.records import SECOND, DecodedMessage, Tick
from prs_node.scene.receipt import Receipt
from prs_node.scene.scene import Scene
from prs_node.settings import NodeSettings

Role = Literal["samples", "observations", "tf", "tf_static"]


class Channel(NamedTuple):
    """One topic's way in. Transforms have no decoder."""

    role: Role
    decoder: Decoder | None = None
    ros1: bool = False


def open_channel(
    role: Role,
    settings: NodeSettings,
    type_name: str,
    definition: str = "",
    definition_format: str = "msg",
    *,
    ros1: bool = False,
) -> Channel:
    """Return one topic's channel, or raise an `InputError` that says why its type is unusable."""
    decoder = topic_decoder(
        type_name,
        settings.fields,
        definition=definition,
        definition_format=definition_format,
        ros1=ros1,
        spatial=bool(settings.target_frame),
        observations=role == "observations",
    )
    return Channel(role, decoder, ros1)


class Engine:
    """`now` is the receiver's clock, in nanoseconds. When it goes back, all sets are forgotten."""

    def __init__(self, settings: NodeSettings, *, patient: bool = False) -> None:
        self.scene = Scene(settings, patient=patient)
        self.tally = Tally()
        self.calibration = CalibrationFile(settings.calibration_file, self.scene.forecasts)
        self.urgent = False
        """Input has come since the last tick that is worth a tick of its own."""
        self._transforms = Transforms(self.tally.count_drop)
        self._now = 0

    @property
    def settings(self) -> NodeSettings:
        """The settings in force."""
        return self.scene.settings

    @property
    def waits(self) -> bool:
        """Whether some message waits for its transform."""
        return bool(self._transforms.waiting)

    def configure(self, settings: NodeSettings) -> None:
        """Take new settings. The caller reads a new `calibration_file`, and reopens channels."""
        if settings.calibration_file != self.settings.calibration_file:
            self.calibration.write()
            self.calibration = CalibrationFile(settings.calibration_file, self.scene.forecasts)
        if not settings.target_frame:
            self._start_transforms_over("target_frame was cleared")
        self.scene.configure(settings)

    def take(self, channel: Channel, data: bytes, now: int) -> None:
        """Take a message. Whatever is wrong with it goes into the tally."""
        if now != self._now:
            self._follow_clock(now)
        if channel.decoder is None:
            self._transforms.take(data, static=channel.role == "tf_static", ros1=channel.ros1)
            return
        try:
            message = channel.decoder.decode(data)
        except InputError as error:  # Its traceback would keep `data` alive.
            self._deliver(channel.role, InputError(error.reason, error.detail))
            return
        if self.settings.target_frame:
            until = now + round(self.settings.transform_timeout * SECOND)
            self._transforms.waiting.append(Waiting(message, channel.role, until, len(data)))
            self.release(now)
        else:
            self._deliver(channel.role, message)

    def release(self, now: int, *, last: bool = False) -> None:
        """Take the messages whose transform has come, and drop those that have waited enough."""
        self._follow_clock(now)
        if self.waits:
            target = self.settings.target_frame
            for role, message in self._transforms.release(target, 2**63 if last else now):
                self._deliver(role, message)

    def tick(self, now: int) -> Tick:
        """Return every live set."""
        self.release(now)
        self.urgent = False
        return self.scene.tick(now)

    def _deliver(self, role: str, message: DecodedMessage | InputError) -> None:
        take = self.scene.observe if role == "observations" else self.scene.receive
        try:
            receipt = (
                Receipt([message]) if isinstance(message, InputError) else take(message, self._now)
            )
        except InputError as error:
            receipt = Receipt([InputError(error.reason, error.detail)])
        self.tally.count_message(receipt, observation=role == "observations")
        self.urgent |= receipt.urgent

    def _follow_clock(self, now: int) -> None:
        if now < self._now:
            if self.scene.sets or self.scene.forecasts:
                self.tally.count_note(InputError("clock went back", "all sets were forgotten"))
            self.scene.reset()
            self._start_transforms_over("the clock went back")
        self._now = now

    def _start_transforms_over(self, why: str) -> None:
        for each in self._transforms.start_over():
            self._deliver(each.role, InputError("no transform", f"{why} while a message waited"))
