"""What planners use today. Each gives a cost round a predicted centre, for the same planner."""

from __future__ import annotations

from collections import deque

import numpy as np
from numba import njit

from benchmarks.closed_loop.drive import TOUCH, Method
from benchmarks.disc import Disc
from examples.crossing.crowd import STEP
from examples.crossing.sampling import AHEAD

FRAMES_AHEAD = 7  # They span a plan and the tracker's delay.
_TAIL = 4.0  # Deviations, past which a bell is taken as zero.


class Margin(Method):
    """Constant velocity, and a wall `margin` metres beyond contact.

    The velocity is a Kalman filter's. `agility` is its tracking index: the deviation of the
    acceleration times the squared interval, over that of the noise. Without one, it is the last
    displacement. A speed below `still` counts as none. Inside the wall the cost is
    `1 + slope * depth`, which leads the robot out.
    """

    def __init__(self, tunings, scene) -> None:
        super().__init__(tunings, scene)
        self._gains = np.array([_gains(each) for each in self.column("agility", np.inf)])
        self._at, self._velocities = np.zeros((2, len(tunings), scene.size), complex)
        self._ages, self._last = np.zeros(scene.size, int), np.full(scene.size, -2)
        self._still, self._slopes = self.column("still")[:, None], self.column("slope")
        self._margins = self.column("margin")[:, None]

    def observe(self, frame, ids, positions) -> None:
        """Filter each track."""
        ages = np.where(self._last[ids] == frame - 1, self._ages[ids] + 1, 0)
        self._ages[ids], self._last[ids], self.stamp = ages, frame, frame * STEP
        gains = self._gains[:, np.minimum(ages, self._gains.shape[1] - 1)]
        velocities = self._velocities[:, ids] * (ages > 0)
        expected = self._at[:, ids] + STEP * velocities
        self._at[:, ids] = self.at = expected + gains[..., 0] * (positions - expected)
        velocities += gains[..., 1] * (positions - expected) / STEP
        self._velocities[:, ids] = velocities
        self.velocities = velocities * (abs(velocities) >= self._still)

    def centres(self, ahead: np.ndarray) -> np.ndarray:
        """Return the (tunings, T, N) positions at these seconds after the report."""
        return self.at[:, None] + ahead[:, None] * self.velocities[:, None]

    def outline(self, ahead: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the (tunings, T) radii of the full cost, and deviations of the bell outside."""
        return TOUCH + self._margins + 0 * ahead, 0 * self._margins * ahead

    def penalties(self, paths, now, tunings) -> np.ndarray:
        """Return the sum over the people."""
        ahead = now - self.stamp + AHEAD
        own = slice(tunings[0], tunings[-1] + 1)
        shapes = (each[own] for each in (self.centres(ahead), *self.outline(ahead), self._slopes))
        return round_centres(paths, tunings - tunings[0], *shapes)


class Bell(Margin):
    """Constant velocity, and a bell of deviation `width + growth * time` outside a `core`."""

    def __init__(self, tunings, scene) -> None:
        super().__init__(tunings, scene)
        self._shapes = [self.column(name)[:, None] for name in ("core", "width", "growth")]

    def outline(self, ahead):
        """Return the core and the bell."""
        core, width, growth = self._shapes
        return core + 0 * ahead, width + growth * ahead


class Present(Bell):
    """The last positions alone, inflated as a costmap has them."""

    def centres(self, ahead):
        """Return the same for all times."""
        return self.at[:, None] + 0 * ahead[:, None]


class Oracle(Margin):
    """The true future of the people who have been reported."""

    def observe(self, frame, ids, positions) -> None:
        """Look ahead in the recording."""
        self.stamp, self._future = frame * STEP, self.scene.tracks[frame:][: FRAMES_AHEAD + 2, ids]

    def centres(self, ahead):
        """Return NaN for those who will have left."""
        frames, shares = np.divmod(ahead / STEP - 1e-9, 1)
        before, after = self._future[frames.astype(int)], self._future[frames.astype(int) + 1]
        return np.tile(before + shares[:, None] * (after - before), (len(self.tunings), 1, 1))


class Conformal(Margin):
    """Constant velocity, and a wall round the online conformal disc that holds `coverage`."""

    _MOST = 40  # Errors of one frame that are learned from, so the window spans many frames.

    def __init__(self, tunings, scene) -> None:
        super().__init__(tunings, scene)
        self._discs = [[Disc(each["coverage"]) for _ in range(FRAMES_AHEAD)] for each in tunings]
        self._issued = deque(maxlen=FRAMES_AHEAD)
        self._radii = np.full((len(tunings), FRAMES_AHEAD), np.inf)

    def observe(self, frame, ids, positions) -> None:
        """Score the discs that are due, and issue new ones."""
        super().observe(frame, ids, positions)
        seen = np.full(self.scene.size, np.nan, complex)
        seen[ids] = positions
        for step, (old, centres, radii) in enumerate(self._issued):
            errors = abs(centres[:, step] - seen[old])[:, np.isfinite(seen[old])]
            errors = errors[:, :: 1 + errors.shape[1] // (2 * self._MOST)].tolist()
            for discs, own, radius in zip(
                self._discs, errors, radii[:, step].tolist(), strict=True
            ):
                for error in own:
                    discs[step].learn(error, radius)
        if frame % 5 == 0:  # The quantiles are slow to compute, and slow to change.
            self._radii = np.array([[disc.radius for disc in discs] for discs in self._discs])
        known = self._ages[ids] > 0
        centres = self.centres(STEP * np.arange(1, FRAMES_AHEAD + 1))[..., known]
        self._issued.appendleft((ids[known], centres, self._radii))

    def outline(self, ahead):
        """Interpolate the radii between frames."""
        walls, bells = super().outline(ahead)
        knots = STEP * np.arange(1, FRAMES_AHEAD + 1)
        return walls + [np.interp(ahead, knots, each) for each in self._radii], bells


def _gains(agility: float, ages: int = 12) -> np.ndarray:
    """Return the Kalman gains for position and displacement, at each age of a track in frames."""
    if agility == np.inf:  # The filter's own limit would double each change of velocity.
        return np.array([(1.0, 0.0)] + [(1.0, 1.0)] * (ages - 1))
    motion, push = np.array([[1.0, 1.0], [0.0, 1.0]]), agility * np.array([0.5, 1.0])
    covariance, gains = np.array([[1.0, 1.0], [1.0, 2.0 + agility**2 / 4]]), [(1, 0), (1, 1)]
    for _ in range(ages - 2):
        covariance = motion @ covariance @ motion.T + np.outer(push, push)
        gains.append(covariance[0] / (covariance[0, 0] + 1))
        covariance = covariance - np.outer(gains[-1], covariance[0])
    return np.array(gains, float)


@njit(cache=True, fastmath={"reassoc", "contract", "arcp"}, error_model="numpy")
def round_centres(paths, tunings, centres, walls, bells, slopes):
    """Return the (R, K, T) sums of `1 + slope * depth` inside a wall, and of a bell outside."""
    total = np.empty(paths.shape)
    x, y, sums = np.empty((3, paths.shape[1]), np.float32)
    for r, u in enumerate(tunings):
        origin, slope = paths[r, 0, 0], np.float32(slopes[u])
        for t in range(paths.shape[2]):
            for k in range(len(x)):
                x[k], y[k], sums[k] = (
                    (paths[r, k, t] - origin).real,
                    (paths[r, k, t] - origin).imag,
                    0,
                )
            wall, fall = np.float32(walls[u, t]), np.float32(0.5 / max(bells[u, t], 1e-6) ** 2)
            reach = wall + _TAIL * bells[u, t] + 0.25 * (t + 2)
            for n in range(centres.shape[2]):
                centre = centres[u, t, n] - origin
                if centre.real**2 + centre.imag**2 < reach**2:
                    cx, cy = np.float32(centre.real), np.float32(centre.imag)
                    for k in range(len(x)):
                        gap = np.sqrt((x[k] - cx) * (x[k] - cx) + (y[k] - cy) * (y[k] - cy)) - wall
                        sums[k] += (
                            _decay(gap * gap * fall) if gap > 0 else np.float32(1) - slope * gap
                        )
            total[r, :, t] = sums
    return total


@njit(inline="always")
def _decay(x):
    """Return nearly exp(-x), as (1 - x / 64) ** 64, which the compiler can vectorise."""
    y = max(np.float32(1) - x * np.float32(1 / 64), np.float32(0.5))
    for _ in range(6):
        y *= y
    return y
