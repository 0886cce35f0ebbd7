"""Answers look-ups with the real tf2. It runs under Debian's Python, which has python3-tf2."""

import json
import sys

import tf2_py
from genpy import Duration, Time
from geometry_msgs.msg import Quaternion, TransformStamped, Vector3


def answer(tree):
    buffer, answers = tf2_py.BufferCore(Duration(10)), []
    for (parent, child, stamp, pose), static in tree["rows"]:
        message = TransformStamped(child_frame_id=child)
        message.header.frame_id, message.header.stamp = parent, Time(*divmod(stamp, 10**9))
        message.transform.translation = Vector3(*pose[:3])
        message.transform.rotation = Quaternion(*pose[3:])
        (buffer.set_transform_static if static else buffer.set_transform)(message, "test")
    for target, source, stamp in tree["questions"]:
        try:
            found = buffer.lookup_transform_core(target, source, Time(*divmod(stamp, 10**9)))
        except tf2_py.TransformException as error:
            answers.append(type(error).__name__)
            continue
        at, turn = found.transform.translation, found.transform.rotation
        answers.append([at.x, at.y, at.z, turn.x, turn.y, turn.z, turn.w])
    return answers


json.dump([answer(tree) for tree in json.load(sys.stdin)], sys.stdout)
