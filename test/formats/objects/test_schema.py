from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from messages import type_name
from nav_msgs.msg import Odometry
from sensor_msgs.msg import PointCloud2
from visualization_msgs.msg import MarkerArray

from prs_node.errors import InputError
from prs_node.formats.bags.definitions import known_definition
from prs_node.formats.messages.decode import decoder_for
from prs_node.formats.messages.objects.classes import definition_of
from prs_node.formats.messages.objects.presets import own_definition
from prs_node.formats.messages.objects.schema import Struct, parse_definition, short_name
from prs_node.limits import MAX_DEFINITION_BYTES, MAX_NESTING
from prs_node.msg import TrackArray

IDL = """
#include "std_msgs/msg/Header.idl"
module lab { module msg {
  typedef float float__3[3];  // A comment; with { marks.
  module Thing_Constants { const uint8 KIND_DOG = 2; const string NOTE = "a;b"; };
  /* struct Thing { long x; }; */
  @verbatim (language="comment", text="a ) and \\" and ;" "\\n" "more")
  struct Thing { @default (value=0) uint8 kind; float__3 position; string<9> name;
    sequence<string<5>, 3> tags; unsigned long long count; };
  struct Things { std_msgs::msg::Header header; sequence<lab::msg::Thing> things; };
}; };
"""
MSG = """Header header  # A comment = with marks.
Thing[] things
===
MSG: lab/msg/Thing
uint8 KIND_DOG = 2
string NOTE=a#b
uint8 kind 0
float32[3] position [0, 0, 0]
string<=9 name "a=b"
string<=5[<=3] tags
uint64 count
"""


def outline(struct):
    return [
        (name, outline(kind) if isinstance(kind, Struct) else kind, count)
        for name, (kind, count) in struct.fields.items()
    ]


def parsed(name, text, text_format="msg"):
    return parse_definition(name, text, text_format, ros1=False)


def test_idl_and_msg_say_the_same():
    from_idl, from_msg = parsed("lab/msg/Things", IDL, "ros2idl"), parsed("lab/Things", MSG)
    assert outline(from_idl) == outline(from_msg)
    for each in (from_idl, from_msg):
        assert each.fields["things"].kind.constants == {"KIND_DOG": 2}
        assert each.fields["things"].kind.fields["tags"] == ("string", -1)


@pytest.mark.parametrize("kind", [MarkerArray, PointCloud2, Odometry, TrackArray])
def test_every_source_gives_the_same_type(kind):
    name = type_name(kind())
    expected = outline(parsed(name, known_definition(name)))
    assert outline(parsed(name, definition_of(kind))) == expected
    if own := own_definition(short_name(name)):
        assert outline(parsed(name, own)) == expected
    if kind is not TrackArray:
        share = next(
            each / "share"
            for each in Path(find_spec("std_msgs").origin).parents
            if (each / "share/std_msgs").is_dir()
        )
        used = [name, *(line[5:] for line in definition_of(kind).split("\n") if "MSG:" in line)]
        files = [share / (short_name(each).replace("/", "/msg/") + ".idl") for each in used]
        assert outline(parsed(name, "".join(map(Path.read_text, files)), "idl")) == expected


def test_a_class_gives_its_constants():
    field = parsed("sensor_msgs/PointCloud2", definition_of(PointCloud2)).fields["fields"].kind
    assert (field.constants["FLOAT32"], len(field.constants)) == (7, 8)


def chain(levels, layout):
    sections = [f"MSG: lab/T{n}\n" + layout.format(f"T{n + 1}") for n in range(levels)]
    return "\n".join(["T0[] things", *sections, f"MSG: lab/T{levels}\nfloat32 x\nfloat32 y"])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "no definition: lab/msg/Things cannot be read without"),
        ("Thing[] things", "lacks the type lab/Thing"),
        ("Things[] things", "contains itself"),
        ("#" * (MAX_DEFINITION_BYTES + 1), "definition too large"),
        (chain(2000, "{} inner"), f"more than {MAX_NESTING} levels"),
        (chain(30, "{0} left\n{0} right"), "definition too large.*fields"),
        ("wstring name", "size differs"),
        ("int8 a\nint8 a", "two fields"),
        ("what?", "is no field"),
    ],
    ids=range(9),
)
def test_unusable_definitions_are_refused_with_the_cause(text, cause):
    with pytest.raises(InputError, match=cause):
        decoder_for("lab/msg/Things", definition=text)


def test_the_deepest_definition_works():
    own = decoder_for("lab/msg/Things", definition=chain(MAX_NESTING - 2, "{} inner"))
    assert own.decode(b"\0\1\0\0\1\0\0\0" + bytes(8)).objects.positions.tolist() == [[0, 0, 0]]


@settings(max_examples=400)
@given(
    st.sampled_from([(IDL, "idl"), (MSG, "msg")]),
    st.lists(
        st.tuples(st.integers(0, 999), st.integers(0, 9), st.text("{}[]<>;=\n 09/*@x", max_size=3))
    ),
    st.binary(max_size=64),
)
def test_a_damaged_definition_gives_a_decoder_or_a_refusal(source, edits, data):
    text, text_format = source
    for place, length, new in edits[:3]:
        text = text[: place % len(text)] + new + text[place % len(text) + length :]
    with suppress(InputError):
        own = decoder_for("lab/msg/Things", definition=text, definition_format=text_format)
        assert own.decode(b"\0\1\0\0" + data).objects is not None
