"""ika's `perception_msgs`, whose objects keep their state in a vector that a model lays out."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from prs_node.arrays import Floats
from prs_node.formats.messages.objects.columns import COVARIANCE, POSITION, SIZE, VELOCITY, YAW
from prs_node.formats.messages.objects.query import ListQuery, Mend


class _Model(NamedTuple):
    """The vector's length and indices. Every model starts with x, y and z."""

    length: int
    yaw: int
    size: tuple[int, ...] = ()
    """Length, width and height."""


_MODELS = {
    1: _Model(13, 9),  # EGO
    2: _Model(13, 9),  # EGORWS
    16: _Model(12, 7, (10, 9, 11)),  # ISCACTR
    17: _Model(16, 9, (13, 14, 15)),  # HEXAMOTION
}
_AHEAD, _LEFT = 3, 4  # The velocity along the object's axes, in all of these.
_UNSET = -1  # A variance that marks its value as not set.


def state_vector(query: ListQuery) -> Mend:
    """Read yaw, size, velocity and covariance by `model_id`, and move to the object's centre."""
    asked = set(query.selection.numbers.values())  # What `fields` takes itself stays.

    def state(index: int) -> int:
        return query.number(f"state.continuous_state[{index}]")

    def covariance(model: _Model, row: int, column: int) -> int:
        return query.number(f"state.continuous_state_covariance[{row * model.length + column}]")

    model_id, speeds = query.number("state.model_id"), [state(_AHEAD), state(_LEFT)]
    shift = "state.reference_point.translation_to_geometric_center"
    shifts = [query.number(f"{shift}.{axis}") for axis in "xyz"]
    copies, yaw_variances = {}, {}
    for number, model in _MODELS.items():
        planar = [covariance(model, *entry) for entry in ((0, 0), (0, 1), (1, 1))]
        sources = {YAW: state(model.yaw), **dict(enumerate(planar, COVARIANCE))}
        sources |= dict(enumerate(map(state, model.size), SIZE))
        sources = {target: source for target, source in sources.items() if target not in asked}
        copies[number] = list(sources), list(sources.values())
        yaw_variances[number] = covariance(model, model.yaw, model.yaw)

    def mend(tables: list[Floats], frame: str) -> None:
        rows = tables[1]
        for number, (targets, sources) in copies.items():
            own = np.flatnonzero(rows[:, model_id] == number)
            rows[own[:, None], targets] = rows[own[:, None], sources]
            rows[own[rows[own, yaw_variances[number]] == _UNSET], YAW] = np.nan
        known = np.isin(rows[:, model_id], list(_MODELS)) & np.isfinite(rows[:, YAW])
        heading = np.where(known, np.exp(1j * rows[:, YAW]), np.nan)
        if VELOCITY not in asked:
            velocity = heading * (rows[:, speeds] @ [1, 1j])
            rows[:, VELOCITY], rows[:, VELOCITY + 1] = velocity.real, velocity.imag
        offsets = np.nan_to_num(rows[:, shifts])
        shift = np.nan_to_num(heading * (offsets[:, :2] @ [1, 1j]))
        rows[:, POSITION : POSITION + 3] += np.column_stack([shift.real, shift.imag, offsets[:, 2]])
        # With no heading, the centre may be on any side of the reference point.
        rows[~known, SIZE : SIZE + 2] += 2 * abs(offsets[~known, :2])

    return mend
