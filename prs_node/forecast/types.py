"""Array types of this package. A position or a vector in the plane is one complex number."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Points = NDArray[np.complex128]
Table = NDArray[Any]
"""An array of records, or of whatever type a record's field has."""

INSTANT = 1e-5
"""Seconds within which two stamps are the same. A float64 of today's date resolves 2e-7."""

BANDS = 3
"""Ranges of speed within a group, each with a size of its own."""

CUES, HINTS = 14, 10
"""How many vectors an anchor is blended from, and how many numbers a scale follows."""
