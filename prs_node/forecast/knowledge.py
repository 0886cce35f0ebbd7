"""What a model has learned, as the plain arrays of a calibration file."""

from __future__ import annotations

import numpy as np

from prs_node.forecast.cells import PROGRESS
from prs_node.forecast.feedback import STORED
from prs_node.forecast.lessons import Lessons, as_lessons, as_numbers
from prs_node.forecast.model import Model
from prs_node.forecast.types import Table

Knowledge = dict[str, Table]


def knowledge_of(model: Model) -> Knowledge:
    """Return a copy of the model's outcomes, fits and feedback."""
    cells = model.cells
    return {
        "horizons": model.horizons.copy(),
        "keys": cells.facts["key"].copy(),
        "counts": np.array([ring.count for ring in cells.lessons], np.int64),
        "outcomes": as_lessons(
            np.concatenate([Lessons().in_order(), *(ring.in_order() for ring in cells.lessons)])
        ),
        "rules": cells.rules.copy(),
        "progress": _fields(cells.facts, PROGRESS),
        "centres": cells.facts["centres"].flatten(),
        "faces": cells.facts["faces"].flatten(),
        "feedback": _fields(cells.feedback, STORED),
        "path_scores": model.joint.scores.copy(),
        "path_feedback": _fields(model.joint.feedback, STORED),
    }


def teach(model: Model, knowledge: Knowledge) -> None:
    """Give a new model what another with the same settings has learned."""
    cells, counts = model.cells, knowledge["counts"]
    model.horizons = knowledge["horizons"].copy()
    own = cells.find(*knowledge["keys"].T)
    cells.add(np.repeat(own, counts), as_numbers(knowledge["outcomes"]))
    cells.rules[own] = knowledge["rules"]
    for name in STORED.names or ():
        cells.feedback[name][own] = knowledge["feedback"][name]
        model.joint.feedback[name] = knowledge["path_feedback"][name]
    model.joint.scores = knowledge["path_scores"][-model.joint.window :]
    for name in PROGRESS.names or ():
        cells.facts[name][own] = knowledge["progress"][name]
    for name in ("centres", "faces"):
        cells.facts[name][own] = knowledge[name].reshape(-1, *cells.facts[name].shape[1:])


def _fields(records: Table, kind: np.dtype[np.void]) -> Table:
    return records[list(kind.names or ())].astype(kind)
