"""`/tf` and `/tf_static`. They are polled, because a turn of the executor for each message would
cost more than all else that the node does."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile

from prs_node.engine.engine import Channel
from prs_node.ros.compat import no_subscription_events
from prs_node.ros.tf_type import transform_message_class

_DEPTH = 4000  # The node polls at least once a second.
_POLL_SECONDS = 0.005  # While a message waits.


class _Polled(ReentrantCallbackGroup):  # type: ignore[misc]
    """An executor does not wait on what is in this group."""

    def can_execute(self, entity: object) -> bool:
        return False


class TransformInput:
    """`on_poll` is called often while `keep_polling` is on."""

    def __init__(
        self, node: Node, on_message: Callable[[Channel, bytes], None], on_poll: Callable[[], None]
    ) -> None:
        self._node, self._on_message = node, on_message
        self._subscriptions = {}
        for channel, durability in (
            (Channel("tf_static"), DurabilityPolicy.TRANSIENT_LOCAL),
            (Channel("tf"), DurabilityPolicy.VOLATILE),
        ):
            self._subscriptions[channel] = node.create_subscription(
                transform_message_class(),
                "/" + channel.role,
                partial(on_message, channel),
                QoSProfile(depth=_DEPTH, durability=durability),
                callback_group=_Polled(),
                raw=True,
                event_callbacks=no_subscription_events(),
            )
        self._timer = node.create_timer(_POLL_SECONDS, on_poll)
        self._timer.cancel()
        self._polling = False

    def take_waiting(self) -> None:
        """Hand on the messages that have arrived."""
        for channel, subscription in self._subscriptions.items():
            with subscription.handle:
                for _ in range(_DEPTH):
                    taken = subscription.handle.take_message(subscription.msg_type, True)
                    if taken is None:
                        break
                    self._on_message(channel, taken[0])

    def keep_polling(self, on: bool) -> None:
        """Start or stop the calls of `on_poll`."""
        if on != self._polling:
            self._polling = on
            (self._timer.reset if on else self._timer.cancel)()

    def close(self) -> None:
        """End the subscriptions."""
        self._node.destroy_timer(self._timer)
        for subscription in self._subscriptions.values():
            self._node.destroy_subscription(subscription)
