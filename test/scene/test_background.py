"""`solver: auto`. The MINLP is real; to make it win, the descent before it is left out."""

import numpy as np
import pytest
from checks import PATIENT, cloud

from prs_node import fit
from prs_node.core import pipeline
from prs_node.core.solvers import schedule
from prs_node.core.solvers.minlp import stage
from prs_node.core.solvers.minlp.process import close_solvers, solver_process
from prs_node.records import SECOND, DecodedMessage, DecodedSamples
from prs_node.scene.scene import Scene
from prs_node.settings import NodeSettings


def test_a_call_gets_the_descent_and_starts_no_solver():
    close_solvers()
    assert fit(cloud(), time_budget=60) == fit(cloud(), **PATIENT)
    assert solver_process("auto").pid is None


@pytest.fixture
def watched(monkeypatch):
    """The samples that the MINLP was given, and the requests of the ticks."""
    seen, requests, run, stages_of = [], [], pipeline.run, schedule.stages_of

    def improve(work, *rest):
        seen.append(work.rows[0].copy())
        stage.improve(work, *rest)

    def noted(own, *rest, **options):
        requests.extend(own)
        return run(own, *rest, **options)

    monkeypatch.setattr(
        schedule, "stages_of", lambda name: [improve] if name == "anytime" else stages_of(name)
    )
    monkeypatch.setattr(pipeline, "run", noted)
    return seen, requests


def step(scene, seconds, samples, replace):
    batch = DecodedSamples("", 0, replace, samples.T.copy())
    scene.receive(DecodedMessage(0, "map", [batch]), seconds * SECOND)
    (published,) = scene.tick(seconds * SECOND).results()
    scene.after_tick()
    scene.background._thread.join()
    return published


@pytest.mark.parametrize(
    ("replace", "again", "starts"),
    [(True, False, True), (True, True, False), (False, False, True)],
    ids=["new cloud", "some samples again", "stream"],
)
def test_the_next_fit_starts_from_a_winning_shape(watched, replace, again, starts):
    (seen, requests), scene = watched, Scene(NodeSettings(time_budget=2.0))
    first, second = cloud("two modes"), cloud("two modes", 100, seed=1)
    assert step(scene, 1, first, replace).method == "descent"
    found = scene.background._found
    result = step(scene, 2, np.vstack([second, first[: 9 * again]]), replace)
    assert (scene.background.runs, scene.background.wins, result.method) == (1, 1, "descent")
    assert (requests[1].start is not None and requests[1].start.rows is found.rows) == starts
    (xs,) = seen  # It rests after its first run.
    assert np.isnan(xs).mean() > 0.6


def test_a_shape_from_before_a_new_split_is_not_used(watched):
    scene = Scene(NodeSettings(time_budget=2.0))
    step(scene, 1, cloud("two modes"), False)
    scene.configure(NodeSettings(time_budget=2.0, seed=1))
    scene.tick(SECOND)
    assert (scene.background.wins, watched[1][-1].start) == (1, None)
