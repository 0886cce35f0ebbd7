import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from transforms import STILL, tf_message
from wire_formats import every_format

from prs_node.formats.bags.definitions import typestore
from prs_node.formats.messages.transforms import TRANSFORM_TYPES, TransformDecoder
from prs_node.limits import MAX_FRAMES
from prs_node.scene.frames import TransformBuffer

names = st.sampled_from(["a", "b", "map", "odom", "é", "base_link"])
rows = st.tuples(
    names, names, st.integers(0, 2**31 * 10**9 - 1), st.tuples(*[st.floats(-9, 9)] * 7)
)


def rows_of(transforms):
    pairs = [(parent, child) for parent, child, count in transforms.links for _ in range(count)]
    numbers = zip(transforms.stamps.tolist(), map(tuple, transforms.poses.tolist()), strict=True)
    return [(*pair, *rest) for pair, rest in zip(pairs, numbers, strict=True)]


def by_link(found):
    return sorted(found, key=lambda row: row[:2])


@given(st.lists(st.lists(rows, max_size=3), max_size=6))
def test_every_format_gives_each_links_transforms_in_order(messages):
    store, name = typestore(), TRANSFORM_TYPES[0]
    decoders = {ros1: TransformDecoder(ros1=ros1) for ros1 in (False, True)}
    for _ in range(2):  # The second time, every layout is known.
        sent = {False: [], True: []}
        for own in messages:
            for data, ros1 in every_format(
                store, name, store.deserialize_cdr(tf_message(*own), name)
            ):
                decoders[ros1].take(data)
                sent[ros1] += own
        for ros1, decoder in decoders.items():
            assert by_link(rows_of(decoder.drain())) == by_link(sent[ros1])


@settings(max_examples=400)
@given(
    st.lists(st.tuples(st.integers(0, 999), st.integers(0, 255)), max_size=4), st.integers(0, 999)
)
def test_a_damaged_message_costs_only_itself(changes, length):
    data = bytearray(tf_message(("map", "odom", 5, STILL), ("odom", "base", 5, STILL)))
    good, decoder = ("first", "second", 9, STILL), TransformDecoder()
    decoder.take(bytes(data))
    for place, value in changes:
        data[place % len(data)] = value
    decoder.take(bytes(data[:length]))
    decoder.take(tf_message(good))
    found, buffer = decoder.drain(), TransformBuffer()
    assert good in rows_of(found)
    assert found.refused or length >= len(data) or changes
    buffer.add(found)
    assert np.allclose(buffer.lookup("first", "second", 9).rotation, STILL[3:])


def test_a_length_that_lies_is_refused():
    decoder = TransformDecoder()
    for count in (5, MAX_FRAMES + 1):
        decoder.take(b"\0\1\0\0" + count.to_bytes(4, "little") + bytes(80))
    assert [error.reason for error in decoder.drain().refused] == [
        "corrupt message",
        "too many frames",
    ]


def test_it_asks_to_be_drained_before_much_waits():
    decoder, data = TransformDecoder(), tf_message(("a", "b", 1, STILL))
    assert any(decoder.take(data) for _ in range(1000))
    decoder.drain()
    assert not decoder.take(data)
    assert decoder.take(bytes(2**20))
