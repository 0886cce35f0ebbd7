"""Bytes in, ticks out. The node and the replay both drive this, so they agree."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Literal, NamedTuple

from prs_node.engine.backlog import Queued, replaces, skippable
from prs_node.engine.calibration_file import CalibrationFile
from prs_node.engine.fixes import FixProjection
from prs_node.engine.tally import Tally
from prs_node.engine.transforms import Transforms, Waiting
from prs_node.errors import InputError
from prs_node.formats.messages.decode import Decoder, topic_decoder
from prs_node.records import SECOND, DecodedMessage, Tick
from prs_node.scene.receipt import Receipt
from prs_node.scene.scene import SPACE, Scene
from prs_node.settings import NodeSettings

Role = Literal["samples", "observations", "tf", "tf_static"]

# Stamps that lag by more than this and the horizon are on another clock, as a bag's are when it is
# played without sim time.
_LONGEST_LAG = 60 * SECOND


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
        dimensions=settings.dimensions,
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
        self._fixes = FixProjection()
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
        if any(getattr(settings, name) != getattr(self.settings, name) for name in SPACE):
            self._start_transforms_over("dimensions or origin was changed")
        if settings.origin != self.settings.origin:
            self._fixes = FixProjection()
        self.scene.configure(settings)

    def take(self, channel: Channel, data: bytes, now: int, arrival: int | None = None) -> bool:
        """Take a message, and return whether it is of a kind that later ones replace.

        Its sets age from `arrival`, by default `now`. Its faults go into the tally.
        """
        self._follow_clock(now)
        if channel.decoder is None:
            self._transforms.take(data, static=channel.role == "tf_static", ros1=channel.ros1)
            return False
        message = _decode(channel.decoder, data)
        self._admit(channel.role, message, now if arrival is None else arrival, len(data))
        return replaces(message, self.settings.update)

    def catch_up(self, channel: Channel, queue: Sequence[Queued], now: int) -> int:
        """Take what is newest in a backlog, oldest first. Return how many messages were skipped."""
        assert channel.decoder is not None
        self._follow_clock(now)
        messages = [_decode(channel.decoder, each.data) for each in queue]
        skipped = skippable(queue, messages, self.settings.update)
        for queued, message, skip in zip(queue, messages, skipped, strict=True):
            if skip:
                detail = "the node was behind, and took a newer message in its place"
                message = InputError("messages skipped", detail)
            self._admit(channel.role, message, queued.arrival, len(queued.data))
        return sum(skipped)

    def release(self, now: int, *, last: bool = False) -> None:
        """Take the messages whose transform has come, and drop those that have waited enough."""
        self._follow_clock(now)
        if self.waits:
            target, axes = self.settings.target_frame, self.settings.dimensions
            for waited, message in self._transforms.release(target, 2**63 if last else now, axes):
                self._deliver(waited.role, message, waited.arrival)

    def tick(self, now: int) -> Tick:
        """Return every live set."""
        self.release(now)
        self.urgent = False
        return self.scene.tick(now)

    def _admit(
        self, role: str, message: DecodedMessage | InputError, arrival: int, size: int
    ) -> None:
        arrival = min(arrival, self._now)
        if not isinstance(message, InputError) and message.in_degrees:
            message = self._project(message)
        if self.settings.target_frame and not isinstance(message, InputError):
            until = self._now + round(self.settings.transform_timeout * SECOND)
            self._transforms.waiting.append(Waiting(message, role, arrival, until, size))
            self.release(self._now)
        else:
            self._deliver(role, message, arrival)

    def _project(self, message: DecodedMessage) -> DecodedMessage | InputError:
        """The origin is that of `default_frame`, so sets in another frame do not name it."""
        settings = self.settings
        try:
            message = self._fixes.project(message, settings)
        except InputError as error:
            return InputError(error.reason, error.detail)
        in_plane = settings.target_frame.lstrip("/") in ("", message.frame_id)
        self.scene.origin = self._fixes.origin if in_plane else None
        return message

    def _deliver(self, role: str, message: DecodedMessage | InputError, arrival: int) -> None:
        try:
            if isinstance(message, InputError):
                receipt = Receipt([message])
            elif role == "observations":
                receipt = self.scene.observe(message, arrival)
            else:
                receipt = self._receive(message, arrival)
        except InputError as error:
            receipt = Receipt([InputError(error.reason, error.detail)])
        self.tally.count_message(receipt, observation=role == "observations")
        self.urgent |= receipt.urgent

    def _receive(self, message: DecodedMessage, arrival: int) -> Receipt:
        """Data that is older than `stale_after` on arrival ages from its stamp.

        For forgetting, that age is cut to midway between `stale_after` and `forget_after`, so that
        ticks show the sets.
        """
        settings = self.settings
        lag, fresh = arrival - message.stamp, round(settings.stale_after * SECOND)
        if not (message.stamp and fresh < lag <= max(_LONGEST_LAG, settings.horizon * SECOND)):
            return self.scene.receive(message, arrival)
        kept = round(settings.forget_after * SECOND)
        age = min(lag, max(fresh, (fresh + kept) // 2) + 1) if kept else lag
        receipt = self.scene.receive(message, arrival - age, lag - age)
        if message.objects and lag <= self.scene.forecasts.usual_stale_after() * SECOND:
            return receipt
        detail = (
            f"a message arrived {lag / SECOND:.3g} s after its stamp, which is past stale_after; "
            "check the clocks and use_sim_time, or raise stale_after"
        )
        receipt.notes.append(InputError("old data", detail))
        return receipt

    def _follow_clock(self, now: int) -> None:
        if now < self._now:
            if self.scene.sets or self.scene.forecasts:
                self.tally.count_note(InputError("clock went back", "all sets were forgotten"))
            self.scene.reset()
            self._start_transforms_over("the clock went back")
        self._now = now

    def _start_transforms_over(self, why: str) -> None:
        for each in self._transforms.start_over():
            error = InputError("no transform", f"{why} while a message waited")
            self._deliver(each.role, error, each.arrival)


def _decode(decoder: Decoder, data: bytes) -> DecodedMessage | InputError:
    try:
        return decoder.decode(data)
    except InputError as error:  # Its traceback would keep `data` alive.
        return InputError(error.reason, error.detail)
