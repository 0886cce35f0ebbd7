"""Lists the contacts that are left, to show where the forecast fails."""

from __future__ import annotations

import numpy as np

from benchmarks.closed_loop import scenes
from benchmarks.closed_loop.runs import BELL, CROSSINGS, RISK, Runs
from examples.crossing.crowd import STEP

HEADER = ("tracks", "crowd", "time, s", "track", "its age, s", "its speed, m/s", "its turn, °")
HEADER += ("off its line, m", "robot's speed, m/s", "toward", "risk given 1.2, 0.8, 0.4 s before")
HEADER += ("our robots", "the bell's share")
_BACK = 2  # Frames before a contact, from which a person's change is measured.


def rows(runs: Runs, name: str, condition: str) -> list[list[object]]:
    """Return a row for each person and frame of a recorded crowd at which a contact began."""
    scene, outcomes = scenes.scene(name, CROSSINGS), runs.outcomes(RISK, name, condition)
    bell, found = runs.outcomes(BELL, name, condition)["contact"].mean(axis=0), []
    crossings, hits = outcomes["contact"].nonzero()[1], outcomes[outcomes["contact"]]
    _, firsts, groups = np.unique(hits[["frame", "person"]], return_index=True, return_inverse=True)
    for group, hit in enumerate(hits[firsts]):
        frame, track = hit["frame"], scene.tracks[:, hit["person"]]
        age = frame - np.isfinite(track).argmax()
        back = min(_BACK, age - 1)
        before, after = np.diff(track)[[frame - back - 1, frame]]
        found.append(
            [
                condition,
                name,
                f"{(frame - scenes.WARM_UP) * STEP:.1f}",
                scene.names[hit["person"]],
                f"{age * STEP:.1f}",
                f"{abs(before) / STEP:.1f} to {abs(after) / STEP:.1f}",
                f"{np.angle(after * before.conjugate(), deg=True):+.0f}",
                f"{abs(track[frame + 1] - track[frame - back] - (back + 1) * before):.2f}",
                f"{hit['speed']:.1f}",
                "yes" if hit["toward"] else "no",
                " ".join(f"{each:.3f}" for each in hit["said"][::-1]),
                np.count_nonzero(groups == group),
                f"{bell[crossings[groups == group]].mean():.1f}",
            ]
        )
    return found
