"""The tree of frames with tf2's rules, and the move of a message into another frame."""

from prs_node.scene.frames.buffer import TransformBuffer, TransformError
from prs_node.scene.frames.move import transformed
from prs_node.scene.frames.rigid import RigidTransform

__all__ = ["RigidTransform", "TransformBuffer", "TransformError", "transformed"]
