"""Gurobi, HiGHS and SCIP behind one call. Each library is imported when it is first used."""

from __future__ import annotations

import math
import time
from collections.abc import Iterator
from functools import cache
from typing import Any

import numpy as np

from prs_node.core.solvers.minlp.program import MixedIntegerProgram, Solution


def solve_with_gurobi(program: MixedIntegerProgram, deadline: float) -> Solution:
    """Solve until the `time.monotonic` deadline. Raises if the licence does not allow it."""
    import gurobipy as gp

    with gp.Model(env=_gurobi_environment()) as model:
        kinds = ["I" if whole else "C" for whole in program.whole]
        bounds = {"lb": program.lower, "ub": program.upper}
        x = list(model.addVars(len(kinds), obj=program.cost, vtype=kinds, **bounds).values())
        for columns, values, limit in _rows(program):
            model.addLConstr(gp.LinExpr(values, [x[column] for column in columns]), "<", limit)
        for terms, limit in program.bilinear:
            model.addQConstr(gp.quicksum(value * x[i] * x[j] for value, i, j in terms), "<", limit)
        if program.bilinear:
            model.Params.NonConvex = 2
        model.Params.MIPGap = program.gap
        model.Params.TimeLimit = _left(deadline)
        model.optimize()
        if not model.SolCount:
            return Solution(None, math.inf)
        return Solution(np.array(model.getAttr("X", x)), model.MIPGap)


def solve_with_highs(program: MixedIntegerProgram, deadline: float) -> Solution:
    """Solve a linear program until the `time.monotonic` deadline."""
    import highspy

    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("threads", 1)
    highs.setOptionValue("mip_rel_gap", program.gap)
    count = len(program.cost)
    every = np.arange(count, dtype=np.int32)
    highs.addVars(count, np.array(program.lower, float), np.array(program.upper, float))
    highs.changeColsCost(count, every, np.array(program.cost, float))
    highs.changeColsIntegrality(count, every, np.array(program.whole, np.uint8))
    for columns, values, limits in program.rows:
        starts = np.arange(0, columns.size, columns.shape[1], dtype=np.int32)
        unbounded, indices = np.full(len(limits), -math.inf), columns.ravel().astype(np.int32)
        highs.addRows(len(limits), unbounded, limits, columns.size, starts, indices, values.ravel())
    highs.setOptionValue("time_limit", _left(deadline))
    highs.run()
    info = highs.getInfo()
    if info.primal_solution_status != 2:
        return Solution(None, math.inf)
    return Solution(np.array(highs.getSolution().col_value), info.mip_gap)


def solve_with_scip(program: MixedIntegerProgram, deadline: float) -> Solution:
    """Solve until the `time.monotonic` deadline."""
    import pyscipopt as scip

    model = scip.Model()
    model.hideOutput()
    variables = zip(program.lower, program.upper, program.cost, program.whole, strict=True)
    x = [
        model.addVar(lb=low, ub=high, obj=cost, vtype="I" if whole else "C")
        for low, high, cost, whole in variables
    ]
    for columns, values, limit in _rows(program):
        pairs = zip(columns, values, strict=True)
        model.addCons(scip.quicksum(value * x[column] for column, value in pairs) <= limit)
    for terms, limit in program.bilinear:
        model.addCons(scip.quicksum(value * x[i] * x[j] for value, i, j in terms) <= limit)
    model.setParam("nlp/disable", True)  # The wheel's Ipopt corrupts the heap on large models.
    model.setSeparating(scip.SCIP_PARAMSETTING.OFF)  # With big-M, cuts only slow the search.
    model.setParam("limits/gap", program.gap)
    model.setParam("limits/time", _left(deadline))
    model.optimize()
    if not model.getNSols():
        return Solution(None, math.inf)
    cost = model.getPrimalbound()
    gap = (cost - model.getDualbound()) / max(abs(cost), 1e-10)  # As the other two define it.
    return Solution(np.array([model.getVal(variable) for variable in x]), gap)


@cache
def _gurobi_environment() -> Any:
    import gurobipy as gp

    return gp.Env(params={"OutputFlag": 0, "Threads": 1})


def _rows(program: MixedIntegerProgram) -> Iterator[tuple[list[int], list[float], float]]:
    for rows in program.rows:
        yield from zip(*(array.tolist() for array in rows), strict=True)


def _left(deadline: float) -> float:
    return min(max(deadline - time.monotonic(), 1e-3), 1e9)
