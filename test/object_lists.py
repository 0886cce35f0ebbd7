"""Lists of objects in other packages' types, and in types that a test makes up."""

import numpy as np
from wire_formats import every_format

from benchmarks.foreign_types import build, known_store, store_of
from prs_node.formats.messages.decode import decoder_for

LIST = "lab/msg/Things"


def made_up(layout, root="std_msgs/Header header; Thing[] things", **others):
    """Return the typestore of `LIST`, whose members have this layout."""
    layouts = {"Things": root, "Thing": layout, **others}
    return store_of({f"lab/{name}": each for name, each in layouts.items()})


def decoder(store, name=LIST, **options):
    return decoder_for(name, definition=store.generate_msgdef(name, ros_version=2)[0], **options)


def serialized(store, name, members, frame="map"):
    """Return the message in every format. The list is its last field."""
    values = {"header.stamp.sec": 7, "header.frame_id": frame}
    values[store.fielddefs[name][1][-1][0]] = members
    return every_format(store, name, build(store, name, values))


def decoded(name, members, *, store=None, frame="map", **options):
    """Return the decoded message, which must be the same from every format."""
    store = store or known_store()
    first, *others = (
        decoder(store, name, ros1=ros1, **options).decode(data)
        for data, ros1 in serialized(store, name, members, frame)
    )
    for other in others:
        assert (other[:2], len(other.refused)) == (first[:2], len(first.refused))
        np.testing.assert_equal(other.objects, first.objects)
    return first


def xyz(x, y, z=0.0):
    return {"x": x, "y": y, "z": z}


def posed(x, y, z=0.0, yaw=0.0):
    return {"position": xyz(x, y, z), "orientation": {"z": np.sin(yaw / 2), "w": np.cos(yaw / 2)}}
