"""The writer of CDR, beside the plain rule: each number is aligned to its own size."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from prs_node.formats.messages.wire import Writer

LENGTHS = st.integers(0, 9) | st.integers(4090, 4105)


@given(st.lists(st.tuples(st.sampled_from(["u1", "<f4", "<f8"]), LENGTHS), max_size=6))
def test_short_and_long_arrays_keep_their_alignment_in_any_order(layout):
    writer, body = Writer(), b""
    for kind, length in layout:
        values = np.arange(length).astype(kind)
        writer.array(values)
        body += bytes(-len(body) % 4) + length.to_bytes(4, "little")
        body += bytes(-len(body) % values.itemsize if length else 0) + values.tobytes()
    assert writer.finish() == b"\0\1\0\0" + body
