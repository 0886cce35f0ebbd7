"""What a message holds, once it is decoded. Times are integer nanoseconds."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from prs_node.arrays import Floats
from prs_node.errors import InputError

SECOND = 1_000_000_000


class DecodedSamples(NamedTuple):
    """Samples for one set, as decoded: they may be empty or not finite, or have bad weights.

    The arrays are C-contiguous and own their memory, so keeping one keeps no message alive.
    """

    track_id: str
    horizon: int
    replace: bool
    points: Floats
    """(2, M): the row of x, then the row of y."""
    weights: Floats | None = None
    """(M,), or None when all samples weigh the same."""
    covariance: Floats | None = None
    """(2, 2), positive semi-definite and not zero. With it, `points` is a Gaussian's mean."""


class DecodedMessage(NamedTuple):
    """One decoded message."""

    stamp: int
    """0 when the sender left it unset."""
    frame_id: str
    """Without a leading slash."""
    batches: Sequence[DecodedSamples]
    refused: Sequence[InputError] = ()
    """One entry for each batch that was left out."""
