"""The solver's process. It imports no kernels, so it starts fast and stays small."""

from __future__ import annotations

import os
import threading
import time
from contextlib import suppress
from multiprocessing.connection import Connection
from typing import NamedTuple

from prs_node.arrays import Floats
from prs_node.core.solvers.minlp.backends import solve_with_gurobi, solve_with_highs
from prs_node.core.solvers.minlp.program import MixedIntegerProgram


class Reply(NamedTuple):
    """The answer to one program. `backend` is "none" when no solver works."""

    values: Floats | None
    backend: str
    complaint: str


def serve(descriptor: int, backend: str) -> None:
    """Say that we are ready, then answer each (program, deadline) until the parent goes."""
    threading.Thread(target=_die_with, args=(os.getppid(),), daemon=True).start()
    os.nice(5)  # The tick matters more than a better polygon.
    connection = Connection(descriptor)
    program, deadline = MixedIntegerProgram(), time.monotonic() + 1
    program.require(0, (1, program.variables(1, whole=True)))
    with suppress(EOFError, OSError):
        while True:
            reply = _answer(program, deadline, backend)
            backend = "highs" if reply.backend != "gurobi" else backend
            connection.send(reply)
            program, deadline = connection.recv()


def _answer(program: MixedIntegerProgram, deadline: float, backend: str) -> Reply:
    complaint = ""
    if backend != "highs":
        try:
            return Reply(solve_with_gurobi(program, deadline).values, "gurobi", "")
        except Exception as error:
            if backend == "gurobi" or not isinstance(error, ModuleNotFoundError):
                complaint = f"Gurobi cannot be used, so HiGHS runs: {error}"
    try:
        return Reply(solve_with_highs(program, deadline).values, "highs", complaint)
    except Exception as error:
        return Reply(None, "none", f"HiGHS failed, so the MINLP is left out: {error}")


def _die_with(parent: int) -> None:
    while os.getppid() == parent:
        time.sleep(1)
    os._exit(1)
