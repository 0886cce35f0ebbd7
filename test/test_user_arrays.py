from collections import namedtuple

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from checks import PATIENT, cloud

from prs_node import fit
from prs_node.errors import InputError
from prs_node.user_arrays import as_rows

POINTS = cloud(count=50)
TURNED = {"y": POINTS[:, 1], "x": POINTS[:, 0]}
Point = namedtuple("Point", "y x")


@pytest.mark.parametrize(
    "samples",
    [
        TURNED,
        pd.DataFrame(TURNED),
        pd.DataFrame({"t": "a", **TURNED, "vel_x": 1, "vel_y": 2}),
        pd.DataFrame(POINTS[:, ::-1], columns=["North", "East"]),
        pd.DataFrame(POINTS),
        pd.DataFrame(POINTS, columns=["a", "a"]),
        pd.DataFrame(TURNED).to_records(index=False),
        pd.DataFrame(TURNED).to_dict("records"),
        pl.DataFrame(TURNED),
        pa.table(TURNED),
        pa.record_batch(TURNED),
        [Point(y, x) for x, y in POINTS],
    ],
    ids=lambda samples: type(samples).__name__,
)
def test_named_columns_count_by_name(samples):
    assert as_rows(samples, None)[0].T.tolist() == POINTS.tolist()
    result = fit(POINTS, **PATIENT)
    assert result.contains(samples).tolist() == result.contains(POINTS).tolist()


def test_missing_values_are_dropped():
    masked = np.ma.masked_array(POINTS.copy(), np.arange(100).reshape(50, 2) == 0)
    masked.data[0] = 1e6
    frame = pd.DataFrame(POINTS, columns=["x", "y"], dtype="Float64")
    frame.iloc[0, 0] = pd.NA
    nulls = {"x": [None, *POINTS[1:, 0]], "y": POINTS[:, 1]}
    fields = masked.view([("x", float), ("y", float)])[:, 0]
    expected = fit(POINTS[1:], **PATIENT).area
    for samples in (
        *(masked, list(masked), tuple(masked), masked.tolist(), fields),
        *(frame, frame.astype(object), frame.to_numpy(), pl.DataFrame(nulls), pa.table(nulls)),
    ):
        result = fit(samples, **PATIENT)
        assert (result.dropped_count, result.area) == (1, expected)


@pytest.mark.parametrize(
    ("samples", "cause"),
    [
        (pd.DataFrame(POINTS, columns=["lat", "lon"]), "hold angles"),
        (pd.DataFrame(POINTS, columns=["range", "bearing"]), "hold angles"),
        (dict.fromkeys(["a_x", "a_y", "b_x", "b_y"], POINTS[:, 0]), "one pair named x and y"),
        ({"x": [1, 2], "y": [1]}, "x has the shape"),
        (pd.DataFrame({"x": ["a"], "y": [1]}), "real numbers"),
    ],
)
def test_what_is_unclear_is_refused(samples, cause):
    with pytest.raises(InputError, match=cause):
        as_rows(samples, None)


def test_a_plain_array_is_not_copied():
    assert as_rows(POINTS, None)[0].base is POINTS
