"""Straight paths for a robot, among people who do not yield."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from prs_node.arrays import Floats, Points
from prs_node.errors import PrsError
from prs_node.simulation.crowd import Crowd

MEETINGS = ("alone", "crossing", "head-on", "overtaking", "standing", "newcomer")
PERSON_RADIUS = 0.25
LEAD_IN = 1.5
"""Seconds for which the people are seen before the robot starts."""
LONGEST = 40.0
"""Seconds after which a run is given up."""

_MEETING_PATH, _CROWD_PATH = 4.0, 6.0  # Metres.
_WALK = 1.0  # m/s
_ROOM = 1.0  # Metres round the robot that are free when it starts in a crowd.
_TRIES = 1000


class Person(NamedTuple):
    """Someone who exists from the first of the ascending times to the last. Places are x + iy."""

    times: Floats
    places: Points


class Scenario(NamedTuple):
    """One run. The robot starts at the time 0, facing the goal."""

    name: str
    start: complex
    goal: complex
    people: list[Person]

    def people_at(self, time: float) -> tuple[list[int], Points]:
        """Return who is there, and where."""
        there = [n for n, each in enumerate(self.people) if each.times[0] <= time <= each.times[-1]]
        return there, np.array([np.interp(time, *self.people[n]) for n in there], np.complex128)


def meetings(name: str, runs: int, speed: float, seed: int) -> Iterator[Scenario]:
    """Yield meetings with one person, timed so that a robot at `speed` m/s would be hit."""
    random = np.random.default_rng([seed, MEETINGS.index(name)])
    for _ in range(runs):
        ahead, aside = random.uniform(1.8, 2.2), random.uniform(-0.2, 0.2)
        when, side = ahead / speed + random.uniform(-0.1, 0.5), random.choice([-1, 1])
        times = np.array([-LEAD_IN, LONGEST])
        headings = {"crossing": side * math.pi / 2, "head-on": math.pi, "overtaking": 0.0}
        place, velocity = complex(ahead, aside), 0j
        if name in headings:
            turn = random.uniform(-1, 1) * (0.3 if name == "crossing" else 0.05)
            velocity = _WALK * np.exp(1j * (headings[name] + turn))
        elif name == "newcomer":  # Who appears when the robot is 0 to 1 m short of them.
            place, times[0] = complex(ahead, side), when - random.uniform(0, 1) / speed
        people = [] if name == "alone" else [Person(times, place + (times - when) * velocity)]
        yield Scenario(name, 0j, complex(_MEETING_PATH), people)


def people_of(times: Floats, ids: Sequence[str], positions: Floats) -> list[Person]:
    """Return the people of a table's rows, with its first time as 0."""
    rows: dict[str, list[int]] = {}
    for row in np.argsort(times, kind="stable").tolist():
        rows.setdefault(ids[row], []).append(row)
    seconds, places = times - times.min(), positions[:, 0] + 1j * positions[:, 1]
    return [Person(seconds[own], places[own]) for own in rows.values()]


def simulated_people(seconds: float, seed: int) -> list[Person]:
    """Return a crowd that wanders about the origin. Some of it stands."""
    frames = list(Crowd(12, lifetime=40.0, parked=0.2, seed=seed).frames(seconds))
    times = np.concatenate([np.full(len(frame.ids), frame.stamp) for frame in frames])
    ids = [name for frame in frames for name in frame.ids]
    return people_of(times, ids, np.concatenate([frame.positions for frame in frames]))


def crossings(people: list[Person], runs: int, after: float, seed: int) -> Iterator[Scenario]:
    """Yield paths through the crowd's middle, in any direction, at times spread evenly.

    Nothing before `after` seconds is used, which leaves that part for the node to learn from.
    """
    random, places = np.random.default_rng(seed), np.concatenate([each.places for each in people])
    middle = complex(np.median(places.real), np.median(places.imag))
    first, end = after + LEAD_IN, max(each.times[-1] for each in people)
    span = end - LONGEST / 2 - first
    if span <= 0:
        raise PrsError(
            f"the crowd lasts {end:.0f} s, and a crossing needs {end - span:.0f} s; "
            "lower --warm-up, or check --time-scale"
        )
    for run in range(runs):
        for _ in range(_TRIES):
            begin = first + (run + random.random()) * span / runs
            way = _CROWD_PATH / 2 * np.exp(2j * np.pi * random.random())
            centre = middle + complex(*random.uniform(-1, 1, 2))
            near = [
                Person(each.times - begin, each.places)
                for each in people
                if each.times[0] <= begin + LONGEST and each.times[-1] >= begin - LEAD_IN
            ]
            scenario = Scenario("crowd", centre - way, centre + way, near)
            if (np.abs(scenario.people_at(0.0)[1] - scenario.start) > _ROOM).all():
                yield scenario
                break
        else:
            raise PrsError(f"the crowd leaves no {_ROOM:g} m to start in; check --unit")
