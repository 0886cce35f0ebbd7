"""What a model has learned, as plain arrays that outlive its settings."""

from __future__ import annotations

import numpy as np

from prs_node.forecast.cells import MAX_HORIZONS
from prs_node.forecast.learner import Learner, horizons_of
from prs_node.forecast.lessons import LESSON
from prs_node.forecast.model import Model
from prs_node.forecast.types import Table
from prs_node.limits import MAX_TRACKS
from prs_node.settings import ForecastSettings

Knowledge = dict[str, Table]

_TARGET = ("coverage", "joint")  # The feedback means nothing once one of these changes.
_FITTED = (*_TARGET, "horizon", "step", "sides", "max_polygons", "window", "grid", "seed")


def knowledge_of(model: Model) -> Knowledge:
    """Return a copy of the model's outcomes and feedback. All else follows from these."""
    cells = model.cells
    return {
        "horizons": model.horizons.copy(),
        "keys": cells.facts["key"].copy(),
        "counts": np.array([ring.count for ring in cells.lessons], np.int64),
        "outcomes": np.concatenate(
            [np.empty(0, np.uint8), *(ring.in_order().view(np.uint8) for ring in cells.lessons)]
        ).view(LESSON),
        "feedback": cells.feedback.copy(),
        "path_scores": model.joint.scores.copy(),
        "path_feedback": model.joint.feedback.copy(),
    }


def teach(model: Model, knowledge: Knowledge, *, extend: bool, feedback: bool, paths: bool) -> None:
    """Fit a new model to what another learned. With `extend` it takes on the other's horizons."""
    horizons, cells = knowledge["horizons"], model.cells
    if extend:
        new = ~np.isclose(horizons[:, None], model.horizons).any(axis=1)
        model.horizons = np.append(model.horizons, horizons[new])[:MAX_HORIZONS]
    same = np.isclose(horizons[:, None], model.horizons)
    labels, kinds, numbers = knowledge["keys"].T
    kept, counts = same[numbers].sum(axis=1) > 0, knowledge["counts"]
    own = cells.find(labels[kept], kinds[kept], same.argmax(axis=1)[numbers[kept]])
    cells.add(np.repeat(own, counts[kept]), knowledge["outcomes"][np.repeat(kept, counts)])
    if feedback:
        cells.feedback[own] = knowledge["feedback"][kept]
    if paths:
        model.joint.scores = knowledge["path_scores"][-model.joint.window :]
        model.joint.feedback = knowledge["path_feedback"].copy()
    for cell in own.tolist():
        cells.refit(cell)


def carry_over(learner: Learner, settings: ForecastSettings) -> None:
    """Give a learner new settings."""
    old = learner.settings
    changed = {name for name in _FITTED if getattr(old, name) != getattr(settings, name)}
    learner.settings, learner.horizons = settings, horizons_of(settings)
    if not changed and (old.solver == "box") == (settings.solver == "box"):
        for model in learner.models:
            model.settings = model.cells.settings = settings
        return
    built_in = Model(settings, learner.horizons)
    predictor = Model(settings, np.append(0.0, learner.horizons))
    feedback = not changed & {*_TARGET}
    paths = feedback and not changed & {"horizon", "step"}
    for before, after in zip(learner.models, (built_in, predictor), strict=True):
        before.lose_tracks(np.ones(MAX_TRACKS, np.bool_))
        teach(
            after, knowledge_of(before), extend=after is predictor, feedback=feedback, paths=paths
        )
        if paths and np.array_equal(before.horizons, after.horizons):
            after.tallies = before.tallies
    learner.built_in, learner.predictor = built_in, predictor
