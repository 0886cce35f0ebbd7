"""The sets that were issued, waiting for their outcomes."""

from __future__ import annotations

import math

import numpy as np

from prs_node.arrays import Floats, Ints, Records
from prs_node.forecast.model.residuals import WIDTH

_MAX_BYTES = 48 * 2**20  # Past this, forecasts are judged more sparsely.


class Pending:
    """One row for each part of a set. Memory is touched only as far as rows were needed."""

    def __init__(self, sides: int, projections: int) -> None:
        self._projections = projections
        fields = [
            ("residual", "f4", projections * WIDTH),  # All but its errors.
            ("origin", "c16"),
            ("heading", "c8"),
            ("centre", "c8"),  # From the origin.
            ("faces", "c8", (sides,)),
            ("start", "c8"),  # The track's position, from the origin.
            ("velocity", "c8"),
            ("z_origin", "f8"),  # These four are for prisms.
            ("z_heading", "f4"),
            ("z_centre", "f4"),
            ("z_half", "f4"),
            ("set", "i8"),  # A serial number, which the parts of a set share.
            ("path", "i8"),  # See `joint.py`; -1 for none.
            ("path_factor", "f4"),  # By how much the set was issued larger than `faces`.
            ("track_factors", "f4", 2),  # These are in `faces` and `z_half`.
            ("least_radius", "f4"),  # Metres: what `min_growth` made it reach.
            ("weight", "f4"),  # The share of an independent outcome that it is worth.
            ("area", "f4"),
            ("own_group", "i4"),  # These four are as in `Forecasts`.
            ("serving_group", "i4"),
            ("warm", "?"),
            ("trusted", "?"),
            ("ok", "?"),  # Whether that was its status.
            ("current", "?"),  # Whether it was issued for the coverage and the shape now asked.
            ("teaches", "?"),  # Whether its features are in the units now in use.
            ("first", "?"),  # Of its set's parts.
        ]
        self.dtype = np.dtype(fields, align=True)
        self.capacity = _MAX_BYTES // self.dtype.itemsize
        self.count = 0
        self._rows: Records = np.empty(0, f"V{self.dtype.itemsize}")
        self.dues: Floats = np.empty(0)
        """When each row's outcome is; infinite for a free row."""
        self.slots: Ints = np.empty(0, np.int64)

    def add(self, rows: Records, slots: Ints, dues: Floats) -> None:
        """Keep rows, for which there must be room."""
        if len(self._rows) == 0 and len(rows):
            self._rows = np.empty(self.capacity, self._rows.dtype)
        if (missing := self.count + len(rows) - len(self.dues)) > 0:
            self.dues = np.append(self.dues, np.full(missing, math.inf))
            self.slots = np.append(self.slots, np.zeros(missing, np.int64))
        free = (self.dues == math.inf).nonzero()[0][: len(rows)]
        self._rows[free], self.dues[free], self.slots[free] = (
            rows.view(self._rows.dtype),
            dues,
            slots,
        )
        self.count += len(rows)

    def take(self, index: Ints) -> tuple[Records, Ints, Floats]:
        """Remove rows. Return them with their slots and due times, in the order of their sets."""
        index = index[np.argsort(self._rows.view(self.dtype)["set"][index], kind="stable")]
        taken = self._rows[index].view(self.dtype), self.slots[index], self.dues[index]
        self.dues[index] = math.inf
        self.count -= len(index)
        return taken

    def of_groups(self, groups: Ints) -> Ints:
        """Return the rows that would teach these groups."""
        index = (self.dues < math.inf).nonzero()[0]
        return np.asarray(index[np.isin(self._rows.view(self.dtype)["own_group"][index], groups)])

    def void_features(self) -> None:
        """Let all rows be counted when their time comes, and teach nothing."""
        rows = self._rows.view(self.dtype)[: len(self.dues)]
        rows["teaches"] = rows["trusted"] = rows["warm"] = False

    def outdated(self, sides: int) -> Pending:
        """Return the rows that fit, with room for these sides. They teach, but are not judged."""
        other, index = Pending(sides, self._projections), (self.dues < math.inf).nonzero()[0]
        old, slots, dues = self.take(index)
        fits = np.ones(len(old), np.bool_)
        if len(old) > other.capacity:
            fits = old["set"] < old["set"][other.capacity]
        rows = np.zeros(int(fits.sum()), other.dtype)
        for name in set(other.dtype.names or ()) - {"faces", "current"}:
            rows[name] = old[name][fits]
        shared = min(sides, old["faces"].shape[1])
        rows["faces"][:, :shared] = old["faces"][fits, :shared]
        other.add(rows, slots[fits], dues[fits])
        return other
