import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from tabular import POINTS, assert_reads, read, rows, short

from prs_node import PrsError

PAIRS = POINTS.tolist()
X, Y = POINTS.T.tolist()
RECORDS = [{"y": y, "x": x} for x, y in PAIRS]
PRETTY = json.dumps(RECORDS, indent=2)
LINES = rows('{{"x": {x}, "y": {y}}}')


@pytest.mark.parametrize("orient", ["columns", "index", "records", "split", "table", "values"])
@pytest.mark.parametrize("indent", [None, 2])
def test_every_layout_of_pandas(orient, indent):
    frames = [pd.DataFrame(POINTS), pd.DataFrame(POINTS, columns=["a", "b"])]
    if orient != "values":
        frames.append(pd.DataFrame({"t": range(40), "y": Y, "x": X, "name": "a"}))
        frames.append(frames[-1].set_axis([f"row {i}" for i in range(40)]))
    for frame in frames:
        assert not assert_reads(frame.to_json(orient=orient, indent=indent)).skipped


@pytest.mark.parametrize(
    "value",
    [
        {"truth": {"x": 1, "y": 2}, "samples": PAIRS},
        {"truth": [1, 2], "draws": RECORDS, "seed": 3},
        {"x": 1, "y": 2, "cloud": {"x": X, "y": Y}},
        {"mean": [1, 2], "std": [3, 4], "cov": [[1, 0], [0, 1]], "errors": PAIRS},
        {"goal": {"x": 1, "y": 2}, "x": X, "y": Y, "vel": X},
        {"result": {"path": RECORDS[:9], "particles": RECORDS}},
        [{"truth": {"x": 1, "y": 2}, "samples": PAIRS}],
        [["y", "x"], *POINTS[:, ::-1].tolist()],
        [{"t": i, "position": [x, y, 0]} for i, (x, y) in enumerate(PAIRS)],
        {f"p{i}": pair for i, pair in enumerate(PAIRS)},
        [{"x": str(x), "y": str(y)} for x, y in PAIRS],
    ],
    ids=short,
)
def test_the_samples_are_found_among_other_members(value):
    assert_reads(json.dumps(value))
    assert_reads(json.dumps(value, indent=1))


@pytest.mark.parametrize(
    "text",
    [
        json.dumps({"units": "mm", "samples": PAIRS}),
        json.dumps({"meta": {"length_unit": "mm"}, "x": X, "y": Y}),
        json.dumps({"units": {"x": "mm", "y": "mm", "t": "s"}, "x": X, "y": Y}),
        json.dumps({"samples_mm": PAIRS}),
        json.dumps([{**record, "unit": "mm"} for record in RECORDS]),
        "// positions in mm\n" + PRETTY,
        '{"units": "mm"}\n' + LINES,
    ],
    ids=short,
)
def test_units(text):
    assert_reads(text, POINTS / 1000)


@pytest.mark.parametrize(
    "text",
    [
        PRETTY.replace("[", "[ // the first run", 1),
        "/* made\n by hand */\n" + PRETTY.replace("},", "}, # ok", 3),
        PRETTY.replace("\n  }", ",\n  }").replace("\n]", ", // end\n]"),
        f"Here is the data:\n\n```json\n{PRETTY}\n```\nAsk for more.\n",
        f"```\n{LINES}```\n",
        json.dumps({"url": "http://a/#b,]", "rows": RECORDS}, indent=1)[:-2] + ",}",
        repr({"ok": True, "points": [tuple(pair) for pair in PAIRS]}),
        PRETTY.replace('"', ""),
        "\n".join(json.dumps(record, indent=1) for record in RECORDS),
        LINES.replace("}", "},"),
        rows('{{"x": {x:+}, "y": {y:+}, "p": .5, "n": 3.}}'),
        LINES.replace("\n", "\n\n"),
        "[run 1]\nx,y\n" + rows(),
        '{"seed": 1}\nx,y\n' + rows(),
        "time,x,y\n" + rows("[12:00:{i}],{x},{y}"),
    ],
    ids=short,
)
def test_loose_spellings(text):
    assert not assert_reads(text).skipped


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (PRETTY.replace("},", "}", 1), "breaks in line 6"),
        ("// a\n" + PRETTY[:200], "breaks in line .* cut short|unterminated"),
        (json.dumps({"before": PAIRS, "after": PAIRS}), "--section.*'before'.*'after'"),
        (json.dumps({"truth": {"x": 1, "y": 2}, "draws": [[1, 2, 3]] * 9}), "--x and --y"),
        (json.dumps([{"truth": {"x": 1, "y": 2}, "samples": PAIRS}] * 2), "holds a list"),
        (json.dumps({"x": X, "y": Y[1:]}), "'x' has 40, but 'y' has 39"),
        (json.dumps({"truth": {"x": 1, "y": 2}, "samples": []}), "single position"),
        (json.dumps([X, Y]), "--transpose"),
        ("[" * 100_000, "nested too deeply"),
    ],
    ids=short,
)
def test_refusals_name_the_cause(text, cause):
    with pytest.raises(PrsError, match=cause):
        read(text)


def test_flags_reach_members():
    assert_reads(json.dumps({"before": [[1, 2]] * 9, "after": PAIRS}), section="after")
    assert_reads(json.dumps([X, Y]), transpose=True)
    found = assert_reads(json.dumps({"samples": PAIRS, "w": [2] * 40}), weight="w")
    assert found.weights.tolist() == [2] * 40


def test_each_bad_line_among_many_is_named():
    lines = (LINES * 200).splitlines()
    wrong = {1: '{"x": 1', 70: '{"x": null, "y": 1}', 2048: "oops", 2049: "[1,", 2050: "2]"}
    wrong |= {5000: '{"x": true, "y": 1}', 6000: '{"x": 1, "y": 2}, {}', 8000: '{"x": 1, "y'}
    for number, line in wrong.items():
        lines[number - 1] = line
    found = read("\n".join(lines))
    assert sorted(line for own in found.skipped.values() for line in own) == list(wrong)
    kept = np.delete(np.tile(POINTS, (200, 1)), [number - 1 for number in wrong], axis=0)
    assert found.samples.tolist() == kept.tolist()


@pytest.mark.parametrize(
    ("usual", "odd"),
    [
        ('{"a": 7, "x": 1, "y": 2, "b": 8}', '{"a": , "x": 1, "y": 2, "b": 8}'),
        ("[1, 2]", "5[1, 2]"),
        ('{"x1": 1, "y1": 2}', '{"x2": 5, "y2": 6}'),
        ('{"n": "a, b: 3", "x": 1, "y": 2}', '{"n": "a, b: 3", "x": 1-, "y": 2}'),
    ],
)
def test_a_line_that_only_looks_like_the_others_is_skipped(usual, odd):
    lines = [usual] * 2000
    lines[1001] = odd
    found = assert_reads("\n".join(lines), [[1, 2]] * 1999)
    assert list(found.skipped.values()) == [[1002]]


@settings(max_examples=150)
@given(
    st.recursive(
        st.sampled_from([None, True, 1, 2.5, 10**400, "mm", "1,234", "x"]),
        lambda inner: (
            st.lists(inner, max_size=5)
            | st.dictionaries(
                st.sampled_from(["x", "y", "0", "data", "columns", "schema", "units"]), inner
            )
        ),
    ),
    st.booleans(),
)
def test_any_json_gives_samples_or_a_refusal(value, transpose):
    for text in (json.dumps(value), f"{json.dumps(value)}\n" * 3):
        try:
            found = read(text, transpose=transpose)
        except PrsError:
            continue
        assert found.samples.shape[1] == 2
