"""`sensor_msgs/PointCloud2`, in any layout that its fields can describe."""

from __future__ import annotations

import numpy as np

from prs_node.errors import InputError, quoted
from prs_node.formats.messages.samples import Samples
from prs_node.formats.messages.wire import Reader, check_batch_size, corrupt
from prs_node.records import DecodedSamples

_DATATYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 8: "f8"}
_MOST_FIELDS = 1024


def read_point_cloud(reader: Reader, axes: int) -> Samples:
    """Read the fields `x` and `y`. `weight`, and `z` as a third axis, count where they exist."""
    height, width = reader.count(), reader.count()
    check_batch_size(height * width)
    field_count = reader.members()
    if field_count > _MOST_FIELDS:
        raise corrupt(f"a point has {field_count:,} fields")
    fields = {}
    for _ in range(field_count):
        label = str(reader.text()[:64], "utf-8", "replace")
        fields[label] = reader.count(), reader.byte()
        reader.count()
    order = ">" if reader.byte() else "<"
    point_step, row_step, data = reader.count(), reader.count(), reader.blob()
    reader.byte()  # is_dense is often wrong, and samples that are not finite go in any case.
    if height * width == 0:
        return [DecodedSamples("", 0, True, np.empty((axes, 0)))]
    if "x" not in fields or "y" not in fields:
        raise InputError("bad point cloud", f"it needs x and y, but has {quoted(list(fields))}")
    if height == 1 or row_step == 0:
        row_step = width * point_step  # Many publishers leave it unset.
    if row_step < width * point_step or (height - 1) * row_step + width * point_step > len(data):
        shape = f"{height} rows of {width} points of {point_step} bytes, {row_step} bytes a row"
        raise InputError("bad point cloud", f"{len(data):,} bytes of data cannot hold {shape}")

    axes = axes if "z" in fields else 2
    labels = [*"xyz"[:axes], *["weight"] * ("weight" in fields)]
    columns = np.empty((len(labels), height, width))
    for column, label in zip(columns, labels, strict=True):
        offset, datatype = fields[label]
        if datatype not in _DATATYPES:
            raise InputError("bad point cloud", f"field {label} has unknown datatype {datatype}")
        kind = np.dtype(order + _DATATYPES[datatype])
        if offset + kind.itemsize > point_step:
            raise InputError("bad point cloud", f"field {label} lies outside point_step")
        column[:] = np.ndarray((height, width), kind, data, offset, (row_step, point_step))
    flat = columns.reshape(len(labels), -1)
    return [DecodedSamples("", 0, True, flat[:axes], flat[axes] if "weight" in fields else None)]
