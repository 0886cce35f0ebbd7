"""What a model has learned, as plain arrays that outlive its settings."""

from __future__ import annotations

import numpy as np

from prs_node.forecast.cells import MAX_HORIZONS, PROGRESS
from prs_node.forecast.learner import Learner, horizons_of
from prs_node.forecast.lessons import Lessons, as_lessons, as_numbers
from prs_node.forecast.model import Model
from prs_node.forecast.types import Table
from prs_node.limits import MAX_TRACKS
from prs_node.settings import ForecastSettings, Settings

Knowledge = dict[str, Table]

# The settings that polygons, and the scores of whole paths, no longer suit once they change.
_OF_SHAPES = {"coverage", "sides", "max_polygons", "box"}
_OF_PATHS = {"coverage", "joint", "horizon", "step"}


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
        "progress": cells.facts[list(PROGRESS.names or ())].astype(PROGRESS),
        "centres": cells.facts["centres"].flatten(),
        "faces": cells.facts["faces"].flatten(),
        "feedback": cells.feedback.copy(),
        "path_scores": model.joint.scores.copy(),
        "path_feedback": model.joint.feedback.copy(),
    }


def teach(model: Model, knowledge: Knowledge, made_with: ForecastSettings, *, extend: bool) -> None:
    """Give a new model what another learned. With `extend` it takes on the other's horizons."""
    horizons, cells = knowledge["horizons"], model.cells
    changed = _changed(made_with, model.settings)
    if extend:
        new = ~np.isclose(horizons[:, None], model.horizons).any(axis=1)
        model.horizons = np.append(model.horizons, horizons[new])[:MAX_HORIZONS]
    same = np.isclose(horizons[:, None], model.horizons)
    labels, kinds, numbers = knowledge["keys"].T
    kept, counts = same[numbers].sum(axis=1) > 0, knowledge["counts"]
    own = cells.find(labels[kept], kinds[kept], same.argmax(axis=1)[numbers[kept]])
    cells.add(
        np.repeat(own, counts[kept]), as_numbers(knowledge["outcomes"])[np.repeat(kept, counts)]
    )
    if "coverage" not in changed:
        cells.feedback[own] = knowledge["feedback"][kept]
    if not changed & _OF_PATHS:
        model.joint.scores = knowledge["path_scores"][-model.joint.window :]
        model.joint.feedback = knowledge["path_feedback"].copy()
    cells.rules[own] = knowledge["rules"][kept]
    if changed & _OF_SHAPES:
        for cell in own.tolist():
            cells.refit(cell, model.horizons)
        return
    for name in PROGRESS.names or ():
        cells.facts[name][own] = knowledge["progress"][name][kept]
    for name in ("centres", "faces"):
        cells.facts[name][own] = knowledge[name].reshape(-1, *cells.facts[name].shape[1:])[kept]


def carry_over(learner: Learner, settings: ForecastSettings) -> None:
    """Give a learner new settings."""
    old = learner.settings
    changed = _changed(old, settings)
    learner.settings, learner.horizons = settings, horizons_of(settings)
    if not changed:
        for model in learner.models:
            model.settings = model.cells.settings = settings
        return
    built_in = Model(settings, learner.horizons)
    predictor = Model(settings, np.append(0.0, learner.horizons))
    for before, after in zip(learner.models, (built_in, predictor), strict=True):
        before.lose_tracks(np.ones(MAX_TRACKS, np.bool_))
        teach(after, knowledge_of(before), old, extend=after is predictor)
        if not changed & _OF_PATHS and np.array_equal(before.horizons, after.horizons):
            after.tally = before.tally
    learner.built_in, learner.predictor = built_in, predictor


def _changed(old: Settings, new: Settings) -> set[str]:
    names = (_OF_SHAPES | _OF_PATHS | {"window"}) - {"box"}
    changed = {name for name in names if getattr(old, name) != getattr(new, name)}
    return changed if (old.solver == "box") == (new.solver == "box") else changed | {"box"}
