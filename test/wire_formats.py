"""A rosbags message in every wire format."""

import struct

import numpy as np
from rosbags.interfaces import Nodetype


def every_format(store, name, message):
    """Return (bytes, whether they are ROS 1's) for CDR and XCDR2 in both byte orders, and ROS 1."""
    little, big = (
        bytes(store.serialize_cdr(message, name, little_endian=e)) for e in (True, False)
    )
    found = [little, big, *(xcdr2(store, name, message, order) for order in "<>")]
    return [*((data, False) for data in found), (bytes(store.cdr_to_ros1(little, name)), True)]


def xcdr2(store, name, message, order="<"):
    """Plain XCDR2 aligns to 4 at most, and puts a size before each list of strings or messages."""
    data = bytearray()

    def number(value, kind):
        kind = np.dtype({"byte": "u1", "char": "u1"}.get(kind, kind)).newbyteorder(order)
        data.extend(bytes(-len(data) % min(kind.itemsize, 4)) + np.array(value, kind).tobytes())

    def write(node, value):
        kind, detail = node
        if kind == Nodetype.NAME:
            for field, inner in store.fielddefs[detail][1]:
                write(inner, getattr(value, field))
        elif kind == Nodetype.BASE and detail[0] == "string":
            number(len(value.encode()) + 1, "u4")
            data.extend(value.encode() + b"\0")
        elif kind == Nodetype.BASE:
            number(value, detail[0])
        else:
            sized = detail[0][0] == Nodetype.NAME or detail[0][1][0] == "string"
            if sized:
                number(0, "u4")
            start = len(data)
            if kind == Nodetype.SEQUENCE:
                number(len(value), "u4")
            for each in value:
                write(detail[0], each)
            if sized:
                struct.pack_into(order + "I", data, start - 4, len(data) - start)

    write((Nodetype.NAME, name), message)
    return bytes([0, 6 + (order == "<"), 0, 0]) + data
