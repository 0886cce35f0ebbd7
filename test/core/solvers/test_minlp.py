"""The solvers are real. Only their failures are injected."""

import os
import signal
import time

import numpy as np
import pytest
from checks import PATIENT, assert_valid, cloud

from prs_node import fit
from prs_node.core.solvers.minlp import stage
from prs_node.core.solvers.minlp.process import SolverProcess, close_solvers, solver_process
from prs_node.core.solvers.minlp.program import MixedIntegerProgram

SAMPLES = cloud("two modes")  # Its box is so wasteful that any answer of the MINLP beats it.
ALONE = {"solver": "minlp", "time_budget": 1.0}
BROKEN = {
    "missing": "raise ModuleNotFoundError('gurobipy')",
    "unlicensed": "def Env(**options): raise RuntimeError('No licence found')",
}


@pytest.fixture(autouse=True)
def _fresh_solvers():
    close_solvers()
    yield
    close_solvers()


def recovers():
    deadline = time.monotonic() + 60
    while fit(SAMPLES, **ALONE).method != "minlp":
        if time.monotonic() > deadline:
            return False
    return True


@pytest.mark.parametrize("backend", ["gurobi", "highs"])
@pytest.mark.parametrize("sides", [3, 4, 7])
def test_both_back_ends_give_valid_polygons(backend, sides):
    result = fit(SAMPLES, backend=backend, sides=sides, **ALONE)
    assert (result.method, solver_process(backend).backend) == ("minlp", backend)
    assert_valid(result, sides)


@pytest.mark.parametrize("fault", BROKEN)
def test_highs_runs_when_gurobi_cannot(fault, tmp_path, monkeypatch, caplog):
    (tmp_path / "gurobipy.py").write_text(BROKEN[fault])
    monkeypatch.syspath_prepend(tmp_path)
    assert [fit(SAMPLES, backend="gurobi", **ALONE).method for _ in range(2)] == ["minlp"] * 2
    assert solver_process("gurobi").backend == "highs"
    assert caplog.text.count("Gurobi cannot be used") == 1


def test_highs_runs_when_the_licence_refuses_the_model(caplog):
    program, solver = MixedIntegerProgram(), solver_process("auto")
    program.require(-1, (-1, program.variables(3000, cost=1, whole=True)))
    solver.warm_up()
    assert solver.solve(program, time.monotonic() + 60).tolist() == [1] * 3000
    if solver.backend == "gurobi":
        pytest.skip("this Gurobi licence has no size limit")
    assert "size-limited" in caplog.text


def test_the_box_is_left_when_every_solver_throws(tmp_path, monkeypatch, caplog):
    for name in ("gurobipy", "highspy"):
        (tmp_path / f"{name}.py").write_text("raise RuntimeError('broken')")
    monkeypatch.syspath_prepend(tmp_path)
    assert fit(SAMPLES, **ALONE) == fit(SAMPLES, solver="box")
    assert "HiGHS failed" in caplog.text


@pytest.mark.parametrize("fault", [signal.SIGSTOP, signal.SIGKILL])
def test_a_hung_or_dead_solver_costs_nothing_and_is_replaced(fault):
    assert recovers()
    solver = solver_process("auto")
    first = solver.pid
    os.kill(first, fault)
    assert fit(SAMPLES, solver="anytime", time_budget=0.5) == fit(SAMPLES, **PATIENT)
    assert recovers()
    assert solver.pid != first
    assert solver.failures == 1


@pytest.mark.parametrize(
    "edges",
    [np.zeros(8), np.full(8, np.nan), [1, 0, 1, 1, 0, 1, -1, 1], [1, 0, 0, -1, -1, 0, 0, 1]],
    ids=["zero", "NaN", "open", "clockwise"],
)
def test_a_wrong_answer_is_not_taken(edges, monkeypatch):
    monkeypatch.setattr(SolverProcess, "solve", lambda *_: np.array(edges, float))
    assert fit(SAMPLES, **ALONE).method == "box"


def test_the_smallest_shape_wins(monkeypatch):
    areas = []
    improve = stage._improve

    def watched(batch, s, *rest):
        before = batch.entries["area"][s]
        improve(batch, s, *rest)
        areas.append((before, batch.entries["area"][s]))

    monkeypatch.setattr(stage, "_improve", watched)
    methods = [fit(cloud(seed=seed), solver="anytime", time_budget=0.3).method for seed in range(6)]
    assert methods == ["minlp" if after < before else "descent" for before, after in areas]
    assert all(after <= before for before, after in areas)
