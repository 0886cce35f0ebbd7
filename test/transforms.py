"""Messages for /tf. A row is a parent, a child, a stamp in nanoseconds and a pose of 7 numbers."""

from prs_node.formats.messages.transforms import TransformDecoder
from prs_node.formats.messages.wire import Writer
from prs_node.scene.frames import TransformBuffer

STILL = (0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 1.0)


def tf_message(*rows):
    """Return the CDR of a tf2_msgs/TFMessage."""
    writer = Writer()
    writer.pack(4, "I", len(rows))
    for parent, child, stamp, pose in rows:
        writer.header(stamp, parent)
        writer.text(child)
        writer.pack(8, "7d", *pose)
    return writer.finish()


def feed(buffer: TransformBuffer, *rows, static=False):
    """Give rows to a buffer, each in a message of its own. Return the refusals."""
    decoder = TransformDecoder()
    for row in rows:
        decoder.take(tf_message(row))
    return buffer.add(decoder.drain(), static=static)
