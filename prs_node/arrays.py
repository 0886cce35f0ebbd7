"""Array type aliases."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Singles = NDArray[np.float32]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
Points = NDArray[np.complex128]
"""Positions or vectors in the plane, each as one complex number x + iy."""
Records = NDArray[Any]
"""A structured array, one of its records, or one of its fields."""
