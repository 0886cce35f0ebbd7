"""Sampled paths: constant velocity, plus the errors that it made on other people."""

from __future__ import annotations

import numpy as np

from examples.crossing.crowd import Crowd
from prs_node import PrsError
from prs_node.arrays import Floats

HORIZON = 8
"""Steps that are predicted and planned."""

_STANDING = 0.1  # Metres per step.


class Predictor:
    """Keeps whole error paths, in the walker's own frame, for walking and standing people apart."""

    def __init__(self, training: Crowd, seed: int = 0) -> None:
        errors: dict[bool, list[Floats]] = {True: [], False: []}
        for first in range(len(training) - HORIZON - 1):
            frames = training[first : first + HORIZON + 2]
            for name in frames[0]:
                if all(name in frame for frame in frames):
                    before, now, *future = (frame[name] for frame in frames)
                    error = (future - straight_on(before, now)) @ _axes(now - before).T
                    errors[_stands(now - before)].append(error)
        pooled = errors[True] + errors[False]
        if not pooled:
            raise PrsError(f"no track has the {HORIZON + 2} frames that the predictor learns from")
        self._errors = {kind: np.array(own or pooled) for kind, own in errors.items()}
        self._rng = np.random.default_rng(seed)

    def sample(self, before: Floats, now: Floats, count: int = 400) -> Floats:
        """Return (HORIZON, count, 2) positions. Column i of all steps is one path."""
        errors = self._rng.choice(self._errors[_stands(now - before)], count)
        return (straight_on(before, now) + errors @ _axes(now - before)).transpose(1, 0, 2)


def straight_on(before: Floats, now: Floats) -> Floats:
    """Return the (HORIZON, 2) positions at constant velocity."""
    return now + np.arange(1, HORIZON + 1)[:, None] * (now - before)


def _stands(step: Floats) -> bool:
    return bool(np.hypot(*step) < _STANDING)


def _axes(step: Floats) -> Floats:
    angle = np.arctan2(step[1], step[0])
    return np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])
