"""The loop: the tracker reports, each robot plans and moves, and contacts are counted."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numba import njit

from benchmarks.closed_loop import scenes
from benchmarks.closed_loop.scenes import PATIENCE
from examples.crossing import sampling
from examples.crossing.crowd import PERSON_RADIUS, ROBOT_RADIUS, STEP, TOP_SPEED

TOUCH = ROBOT_RADIUS + PERSON_RADIUS
MOVES = round(STEP / sampling.STEP)  # Steps of a plan that are driven before the next.
_MOVING = 0.05  # m/s toward a person, below which the robot counts as standing.
_BATCH = 128  # Robots whose rollouts fit the processor's cache.

OUTCOME = np.dtype(
    [
        ("contact", bool),
        ("toward", bool),  # The robot was moving toward the person as a contact began.
        ("time", float),  # s to the goal
        ("frame", int),  # Of the first contact,
        ("person", int),  # with whom,
        ("speed", float),  # the robot's speed,
        ("said", float, 3),  # and the greatest penalty for that frame in the last three plans.
    ]
)


class Condition(NamedTuple):
    """The deviation of the tracker's noise on each axis in metres, and its delay in frames."""

    noise: float
    delay: int


CONDITIONS = {"exact": Condition(0.0, 0), "noisy": Condition(0.08, 0), "late": Condition(0.0, 1)}


class Method:
    """Steers robots by the example's sampling planner. A subclass says what each point costs.

    A tuning is a dict of parameters. All have a `weight`, and may have their own `discount`.
    """

    def __init__(self, tunings: Sequence[dict], scene) -> None:
        self.tunings, self.scene = tunings, scene
        own = self.column("discount", sampling.DISCOUNT)[:, None] / sampling.DISCOUNT
        self.weights = self.column("weight")[:, None] * own ** np.arange(len(sampling.AHEAD))

    def column(self, name: str, default: float = 0.0) -> np.ndarray:
        """Return one parameter of all tunings."""
        return np.array([each.get(name, default) for each in self.tunings], float)

    def observe(self, frame: int, ids: np.ndarray, positions: np.ndarray) -> None:
        """Take the tracker's report of a frame. A track that is not in it has ended."""
        raise NotImplementedError

    def penalties(self, paths: np.ndarray, now: float, tunings: np.ndarray) -> np.ndarray:
        """Return the unweighted cost of each point of the (R, K, T) paths."""
        raise NotImplementedError

    def steer(self, now, robots, tunings, at, headings, speeds, goals):
        """Return each robot's (R, MOVES) next points, heading, speed, and (R, T) penalties."""
        paths, headings, speeds, to_go = sampling.rollouts(at, headings, speeds, goals)
        penalties = self.penalties(paths, now, tunings)
        costs = sampling.costs(to_go, penalties * self.weights[tunings, None])
        best = np.arange(len(at)), costs.argmin(axis=1)
        last = (*best, MOVES - 1)
        return paths[best][:, :MOVES], headings[last], speeds[last], penalties[best]


def drive(
    method: Callable[..., Method],
    tunings: Sequence[dict],
    name: str,
    condition: str,
    count: int,
    seed: int = 0,
) -> np.ndarray:
    """Return the (tunings, count) outcomes of one method's crossings of one crowd."""
    groups = [[each] for each in tunings] if name == scenes.REACTING else [tunings]
    made = (method(group, scenes.scene(name, count, seed)) for group in groups)
    return np.vstack([cross(each, CONDITIONS[condition]) for each in made])


def cross(method: Method, condition: Condition) -> np.ndarray:
    """Run the method's scene once, with a robot for each tuning and crossing."""
    scene, copies = method.scene, len(method.tunings)
    firsts, at, goals, _ = (np.tile(each, copies) for each in scene.crossings)
    tunings = np.repeat(np.arange(copies), len(at) // copies)
    headings, speeds = (goals - at) / abs(goals - at), np.zeros(len(at))
    outcomes, driving = np.zeros(len(at), OUTCOME), np.ones(len(at), bool)
    outcomes["time"], said = PATIENCE * STEP, np.zeros((len(at), 3, 3))
    reports, reported = deque(), np.zeros(scene.size, int)
    for frame in range(scene.frames):
        people = scene.people(frame)
        reports.append((frame, people.ids, people.positions + condition.noise * people.errors))
        if len(reports) > condition.delay:
            reported[reports[0][1]] += 1
            method.observe(*reports.popleft())
        (live,) = (driving & (firsts <= frame)).nonzero()
        after = scene.advance(frame, people.ids, live, at[live], speeds[live] * headings[live])
        counted = reported[people.ids] >= 2  # Before that, nobody can know their velocity.
        walks = people.ids[counted], people.positions[counted], after[counted]
        for begin in range(0, len(live), _BATCH):
            own = live[begin : begin + _BATCH]
            state = at[own], headings[own], speeds[own], goals[own]
            moves, headings[own], speeds[own], penalties = method.steer(
                frame * STEP, own, tunings[own], *state
            )
            said[own, 1:] = said[own, :-1]
            said[own, 0] = penalties[:, : 3 * MOVES].reshape(len(own), 3, MOVES).max(axis=-1)
            _move(frame, own, moves, at, goals, firsts, *walks, said, outcomes, driving)
        if not driving.any():
            break
    return outcomes.reshape(copies, -1)


@njit(cache=True)
def _move(frame, robots, moves, at, goals, firsts, ids, before, after, said, outcomes, driving):
    """Drive each robot along its moves. It and the people go straight between their points."""
    for row, r in enumerate(robots):
        outcome = outcomes[r]
        for m in range(MOVES):
            move = moves[row, m] - at[r]
            for n in range(len(ids)):
                walk = (after[n] - before[n]) / MOVES
                apart = before[n] + m * walk - at[r]
                share = first_touch(apart, walk - move)
                if share > 1:
                    continue
                bearing = apart + share * (walk - move)
                closing = (move * bearing.conjugate()).real / (TOUCH * sampling.STEP)
                outcome.toward |= share > 0 and closing > _MOVING
                if not outcome.contact:
                    outcome.contact, outcome.frame, outcome.person = True, frame, ids[n]
                    outcome.speed = abs(move) / sampling.STEP
                    outcome.said[:] = np.diag(said[r])
            at[r] += move
            beyond = sampling.ARRIVED - abs(goals[r] - at[r])
            if beyond >= 0:
                driving[r] = False
                outcome.time = (frame - firsts[r] + (m + 1) / MOVES) * STEP - beyond / TOP_SPEED
                break
        driving[r] &= frame + 1 - firsts[r] < PATIENCE


@njit(cache=True)
def first_touch(apart: complex, change: complex) -> float:
    """Return the least s >= 0 with |apart + s * change| <= TOUCH; inf for none, and for NaN."""
    a, b = change.real**2 + change.imag**2, (apart * change.conjugate()).real
    c = apart.real**2 + apart.imag**2 - TOUCH**2
    if c <= 0:
        return 0.0
    return (-b - np.sqrt(b * b - a * c)) / a if b < 0 and b * b >= a * c else np.inf
