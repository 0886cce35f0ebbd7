"""The crowds, and the crossings through them. Points are complex numbers, x + iy."""

from __future__ import annotations

from functools import cache
from typing import NamedTuple

import numpy as np
from numba import njit

from benchmarks.common import RECORDINGS
from examples.crossing import crowd as crowds
from examples.crossing.crowd import LENGTH, STEP
from examples.crossing.sampling import as_xy

RECORDED = ("crowds_zara01", "crowds_zara02", "students003")
REACTING = "reacting"
PATIENCE = 75  # Frames, after which a robot has not arrived.
WARM_UP = 200  # Frames of another crowd, which every method watches first.
_BLOCK = 50  # Frames. Crossings that start within them meet the same people.
_ELSEWHERE = 1000.0  # m. The other crowd must teach nothing about this place.
_FREE = 1.5  # m from a start to the nearest person, and from a goal to one who stays.


class People(NamedTuple):
    """One frame's (N,) integer ids, true positions, and the tracker's noise at a deviation of 1."""

    ids: np.ndarray
    positions: np.ndarray
    errors: np.ndarray


class Crossings(NamedTuple):
    """The (C,) first frames, starts and goals, and the block of each for resampling."""

    firsts: np.ndarray
    starts: np.ndarray
    goals: np.ndarray
    blocks: np.ndarray


def _normal(rng: np.random.Generator, *shape: int) -> np.ndarray:
    return rng.normal(size=(*shape, 2)) @ [1, 1j]


@cache
def _tracks(name: str) -> tuple[np.ndarray, list[str]]:
    """Return a recording's (frames, people) positions, NaN where absent, and the people's names."""
    crowd = crowds.load(RECORDINGS / "pedestrians" / f"{name}.txt")
    names = list(dict.fromkeys(each for frame in crowd for each in frame))
    columns = {each: column for column, each in enumerate(names)}
    tracks = np.full((len(crowd), len(names)), np.nan, complex)
    for row, frame in zip(tracks, crowd, strict=True):
        row[[columns[each] for each in frame]] = [complex(*at) for at in frame.values()]
    return tracks, names


class Recorded:
    """People who ignore the robots, so that any number of robots can share them."""

    def __init__(self, name: str, count: int, seed: int) -> None:
        own, self.names = _tracks(name)
        other = _tracks(RECORDED[(RECORDED.index(name) + 1) % len(RECORDED)])[0][:WARM_UP]
        self.size = own.shape[1] + other.shape[1]
        self.frames = WARM_UP + len(own) - 1
        self.tracks = np.full((self.frames + PATIENCE, self.size), np.nan, complex)
        self.tracks[:WARM_UP, own.shape[1] :] = other + _ELSEWHERE
        self.tracks[WARM_UP : self.frames + 1, : own.shape[1]] = own
        rng = np.random.default_rng([seed, RECORDED.index(name)])
        self._errors = _normal(rng, *self.tracks.shape)
        firsts = np.linspace(WARM_UP + 5, self.frames - PATIENCE, count).astype(int)
        middle = complex(*np.median(as_xy(own[np.isfinite(own)]), axis=0))
        ends = np.array([self._line(middle, first, rng) for first in firsts])
        self.crossings = Crossings(firsts, *ends.T, (firsts - firsts[0]) // _BLOCK)

    def _line(self, middle: complex, first: int, rng: np.random.Generator) -> np.ndarray:
        """Return a start and a goal: in any direction, and within 2 m of the crowd's middle."""
        ways = np.exp(2j * np.pi * rng.random((40, 1)))
        lines = middle + ways * (1j * rng.uniform(-2, 2, (40, 1)) + [-LENGTH / 2, LENGTH / 2])
        present = self.tracks[first, np.isfinite(self.tracks[first])]
        later = self.tracks[first + 20], self.tracks[first + 30]
        staying = later[0][abs(later[0] - later[1]) < 1.0]
        gaps = [abs(lines[:, :1] - present), abs(lines[:, 1:] - staying)]
        return lines[np.hstack(gaps).min(axis=1, initial=_FREE).argmax()]

    def people(self, frame: int) -> People:
        """Return who is in this frame."""
        (ids,) = np.isfinite(self.tracks[frame]).nonzero()
        return People(ids, self.tracks[frame, ids], self._errors[frame, ids])

    def advance(self, frame: int, ids: np.ndarray, *robots: np.ndarray) -> np.ndarray:
        """Return where these people are in the next frame; NaN for those who have left."""
        return self.tracks[frame + 1, ids]


class Reacting:
    """People who give way to each other, and mostly to the robot, by a social force.

    Each crossing has its own square, which people pass in all directions. The squares lie far
    apart in one plane, and one opens in each frame, so that one forecaster serves them all.
    """

    _PEOPLE = 30  # For each square. About half are in sight at a time.
    _SIGHT = 7.5  # m from a square's middle
    _LEAD = 8  # Frames for which a square is watched before its robot starts.
    _EMPTY = 30  # The first squares have no robot, and warm the methods up.
    _HEEDLESS = 0.25  # The share of people who do not look out for the robot.
    _STANDING = 0.1  # The share who stay where they are.
    _FAR = 1e6 + 0j  # The robot of a square that has none.

    def __init__(self, count: int, seed: int) -> None:
        rng, squares = np.random.default_rng([seed, len(RECORDED)]), self._EMPTY + count
        shape = squares, self._PEOPLE
        self.size, self.frames = squares * self._PEOPLE, squares + self._LEAD + PATIENCE
        self._opens = np.arange(squares)
        self._closes = self._opens + self._LEAD + 25
        self._middles = 50.0 * (self._opens % 10 + 1j * (self._opens // 10 % 10))
        paces = rng.uniform(0.8, 1.5, shape) * (rng.random(shape) > self._STANDING)
        wanted = paces * np.exp(2j * np.pi * rng.random(shape))
        passes, when = rng.uniform(-4.5, 4.5, (*shape, 2)) @ [1, 1j], rng.uniform(-2, 22, shape)
        self._state = np.array([passes - when * wanted, wanted, wanted])
        self._bends = np.exp(1j * rng.normal(0, 0.03, shape) * STEP / _SUBSTEPS)
        self._heeds = rng.random(shape) > self._HEEDLESS
        self._errors = _normal(rng, self._LEAD + PATIENCE + 1, *shape)

        ahead, nobody = self._state.copy(), np.full(squares, self._FAR)
        for _ in range(self._LEAD):
            _social_force(self._opens, nobody, 0 * nobody, *ahead, self._bends, self._heeds)
        starts = LENGTH / 2 * np.exp(2j * np.pi * rng.random((squares, 40)))
        staying = np.where(paces == 0, -ahead[0], self._FAR)  # Mirrored, as the goals are.
        gaps = abs(starts[..., None] - np.hstack([ahead[0], staying])[:, None])
        start = starts[self._opens, gaps.min(axis=-1, initial=_FREE).argmax(axis=1)]
        ends = self._middles + start, self._middles - start
        columns = self._opens + self._LEAD, *ends, self._opens // 10
        self.crossings = Crossings(*(each[self._EMPTY :] for each in columns))

    def people(self, frame: int) -> People:
        """Return who is in this frame."""
        (self._open,) = ((self._opens <= frame) & (frame <= self._closes)).nonzero()
        rows, who = (abs(self._state[0, self._open]) < self._SIGHT).nonzero()
        squares = self._open[rows]
        positions = self._state[0, squares, who] + self._middles[squares]
        errors = self._errors[frame - squares, squares, who]
        return People(squares * self._PEOPLE + who, positions, errors)

    def advance(
        self, frame: int, ids: np.ndarray, live: np.ndarray, at: np.ndarray, velocities: np.ndarray
    ) -> np.ndarray:
        """Return where these people are in the next frame, with the `live` crossings' robots."""
        own, robots = live + self._EMPTY, np.full((2, len(self._opens)), [[self._FAR], [0]])
        robots[:, own] = at - self._middles[own], velocities
        self._closes[own] = frame + 1
        _social_force(self._open, *robots, *self._state, self._bends, self._heeds)
        return self._state[0].ravel()[ids] + self._middles[ids // self._PEOPLE]


_RELAXATION = 0.8  # s, to regain the wanted velocity
_FORESIGHT = 3.0  # s
_PUSH, _RANGE = 3.0, 0.4  # m/s² at a head-on meeting, and the metres over which it falls by 1/e
_HURRY = 1.8  # m/s, at most
_SUBSTEPS = 2


@njit(cache=True)
def _social_force(squares, robots, robot_velocities, at, velocities, wanted, bends, heeds):
    """Move people a frame on. Each seeks a velocity, and is pushed from each closest approach."""
    for s in squares:
        for substep in range(_SUBSTEPS):
            robot = robots[s] + robot_velocities[s] * substep * STEP / _SUBSTEPS
            for i in range(at.shape[1]):
                force = (wanted[s, i] - velocities[s, i]) / _RELAXATION
                for j in range(at.shape[1]):
                    if j != i:
                        force += _push(at[s, i] - at[s, j], velocities[s, i] - velocities[s, j])
                if heeds[s, i]:
                    force += _push(at[s, i] - robot, velocities[s, i] - robot_velocities[s])
                velocity = velocities[s, i] + force * STEP / _SUBSTEPS
                velocities[s, i] = velocity / max(abs(velocity) / _HURRY, 1.0)
            at[s] += velocities[s] * STEP / _SUBSTEPS
            wanted[s] *= bends[s]


@njit(cache=True)
def _push(apart: complex, parting: complex) -> complex:
    if apart.real**2 + apart.imag**2 > 4.0**2:
        return 0j
    soon = -(apart * parting.conjugate()).real / (parting.real**2 + parting.imag**2 + 1e-9)
    soon = min(max(soon, 0.0), _FORESIGHT)
    closest = apart + soon * parting
    gap = np.sqrt(closest.real**2 + closest.imag**2) + 1e-9
    return closest * (_PUSH / gap * np.exp(-gap / _RANGE - soon / _FORESIGHT))


def scene(name: str, count: int, seed: int = 0) -> Recorded | Reacting:
    """Return a crowd with `count` crossings, at its first frame."""
    return Reacting(count, seed) if name == REACTING else _recorded(name, count, seed)


_recorded = cache(Recorded)
