"""Planned real 2-D transforms of stacks of grids: FFTW's, or numpy's where pyFFTW is absent."""

from __future__ import annotations

import threading
from typing import Any

import numpy as np
from numpy.typing import NDArray

from prs_node.arrays import Singles

try:
    import pyfftw
except ImportError:
    pyfftw = None

_PLANS_KEPT = 10
_local = threading.local()


class PlannedFFT:
    """Transforms between `grids`, (count, size, size), and `spectra`. Neither way is scaled."""

    def __init__(self, count: int, size: int) -> None:
        empty = np.empty if pyfftw is None else pyfftw.empty_aligned
        self.grids: Singles = empty((count, size, size), np.float32)
        self.spectra: NDArray[np.complex64] = empty((count, size, size // 2 + 1), np.complex64)
        self.grids.fill(0)
        self._plans: tuple[Any, Any] | None = None
        if pyfftw is not None:
            # Measured plans are no faster at these sizes, and would round differently per run.
            options = {"axes": (1, 2), "flags": ("FFTW_ESTIMATE", "FFTW_DESTROY_INPUT")}
            self._plans = (
                pyfftw.FFTW(self.grids, self.spectra, **options),
                pyfftw.FFTW(self.spectra, self.grids, direction="FFTW_BACKWARD", **options),
            )

    def forward(self) -> None:
        """Fill `spectra` from `grids`."""
        if self._plans:
            self._plans[0].execute()
        else:
            self.spectra[:] = np.fft.rfft2(self.grids)

    def backward(self) -> None:
        """Fill `grids` from `spectra`."""
        if self._plans:
            self._plans[1].execute()
        else:
            self.grids[:] = np.fft.irfft2(self.spectra, self.grids.shape[1:], norm="forward")


def planned_fft(count: int, size: int) -> PlannedFFT:
    """Return this thread's transform for `count` grids of `size` cells per axis."""
    plans: dict[tuple[int, int], PlannedFFT] = _local.__dict__.setdefault("plans", {})
    found = plans.get((count, size))
    if found is None:
        if len(plans) >= _PLANS_KEPT:
            del plans[next(iter(plans))]
        found = plans[count, size] = PlannedFFT(count, size)
    return found
