"""What a message holds, once it is decoded. Times are integer nanoseconds."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from prs_node.arrays import Floats, Ints
from prs_node.errors import InputError
from prs_node.records.objects import DecodedObjects

SECOND = 1_000_000_000


class DecodedSamples(NamedTuple):
    """Samples for one set, as decoded: they may be empty or not finite, or have bad weights.

    The arrays are C-contiguous and own their memory, so keeping one keeps no message alive.
    """

    track_id: str
    horizon: int
    replace: bool
    points: Floats
    """(2, M): the row of x, then the row of y. z may follow, for a transform or a prism."""
    weights: Floats | None = None
    """(M,), or None when all samples weigh the same."""
    covariance: Floats | None = None
    """(2, 2) and positive definite, or (3, 3) with z. With it, `points` is a Gaussian's mean."""


class DecodedMessage(NamedTuple):
    """One decoded message."""

    stamp: int
    """0 when the sender left it unset."""
    frame_id: str
    """Without a leading slash."""
    batches: Sequence[DecodedSamples]
    refused: Sequence[InputError] = ()
    """One entry for each batch or object that was left out."""
    objects: DecodedObjects | None = None
    """Set for a list of objects, also an empty one. `batches` is then empty."""
    notes: Sequence[InputError] = ()
    """What is doubtful about it, though it is taken."""
    in_degrees: bool = False
    """Its x is a longitude and its y a latitude. Covariances are along east, north and up."""


class DecodedTransforms(NamedTuple):
    """The transforms of any number of messages, as decoded: they may be invalid."""

    links: Sequence[tuple[str, str, int]]
    """Parent frame, child frame, and how many of the next rows are theirs, in order of arrival."""
    stamps: Ints
    """(T,)"""
    poses: Floats
    """(T, 7): the child's origin in the parent frame, then its quaternion x, y, z, w."""
    refused: Sequence[InputError] = ()
    """One entry for each message that could not be read."""
