"""Runs the MINLP in a child process, so that a solver that hangs or crashes costs no deadline."""

from __future__ import annotations

import atexit
import logging
import os
import subprocess
import sys
import threading
import time
from multiprocessing.connection import Connection, Pipe

from prs_node.arrays import Floats
from prs_node.core.solvers.minlp.program import MixedIntegerProgram
from prs_node.core.solvers.minlp.worker import Reply

_LOGGER = logging.getLogger("prs_node")
_START_SECONDS = 10.0
_GRACE_SECONDS = 1.0  # A solver this far past its deadline is taken for hung.
_LONGEST_PAUSE = 60.0
_PROGRAM = (
    "import sys; sys.path[:] = sys.argv[3:]; from prs_node.core.solvers.minlp.worker import serve; "
    "serve(int(sys.argv[1]), sys.argv[2])"
)


class SolverProcess:
    """One child that solves one program at a time. It is started again when it fails."""

    def __init__(self, backend: str) -> None:
        self.backend = "none"
        """The library that answered last."""
        self.failures = 0
        self._wanted = backend
        self._lock = threading.Lock()
        self._child: tuple[subprocess.Popen[bytes], Connection] | None = None
        self._dying: list[subprocess.Popen[bytes]] = []
        self._owed_by: float | None = None  # When the awaited reply is overdue.
        self._next_start = 0.0
        self._in_a_row = 0
        self._said: set[str] = set()
        self._warm = False

    @property
    def pid(self) -> int | None:
        """The child's process id, if it runs."""
        return self._child[0].pid if self._child else None

    def start(self) -> None:
        """Begin to start the child, and do not wait for it."""
        with self._lock:
            self._ready(0.0)

    def warm_up(self) -> None:
        """Wait for the child's first start. Later calls return at once."""
        if not self._warm:
            with self._lock:
                self._ready(time.monotonic() + _START_SECONDS + 0.1)
                self._warm = True

    def solve(self, program: MixedIntegerProgram, deadline: float) -> Floats | None:
        """Return the best point found by the `time.monotonic` deadline, or None. Never later."""
        if not self._lock.acquire(timeout=max(deadline - time.monotonic(), 0)):
            return None
        try:
            if not self._ready(deadline) or self._child is None:
                return None
            # Solvers look at the clock only now and then, so they are told to stop early.
            early = min(0.2 * (deadline - time.monotonic()) + 0.002, 0.05)
            self._owed_by = deadline + _GRACE_SECONDS
            self._child[1].send((program, deadline - early))
            reply = self._receive(deadline)
            if reply is None:
                return None
            self._in_a_row = 0
            return reply.values
        except OSError:
            self._fail("died")
            return None
        finally:
            self._lock.release()

    def close(self) -> None:
        """End the child. The next `solve` starts another."""
        self._kill()
        for child in self._dying:
            child.wait()

    def _ready(self, deadline: float) -> bool:
        if self._child is None and time.monotonic() >= self._next_start:
            self._dying = [child for child in self._dying if child.poll() is None]
            self._spawn()
        if self._owed_by is not None:
            self._receive(deadline)
        return self._child is not None and self._owed_by is None

    def _spawn(self) -> None:
        ours, theirs = Pipe()
        paths = [os.path.abspath(path) for path in sys.path]
        command = [sys.executable, "-c", _PROGRAM, str(theirs.fileno()), self._wanted, *paths]
        try:
            child = subprocess.Popen(
                command,
                pass_fds=[theirs.fileno()],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                env={**os.environ, "OPENBLAS_NUM_THREADS": "1"},
                start_new_session=True,  # Ctrl-C is for the parent.
            )
        except OSError as error:
            ours.close()
            self._fail(f"could not start ({error.strerror})")
        else:
            self._child, self._owed_by = (child, ours), time.monotonic() + _START_SECONDS
        finally:
            theirs.close()

    def _receive(self, deadline: float) -> Reply | None:
        if self._child is None or self._owed_by is None:
            return None
        try:
            if not self._child[1].poll(max(min(deadline, self._owed_by) - time.monotonic(), 0)):
                if time.monotonic() >= self._owed_by:
                    self._fail("hung")
                return None
            reply: Reply = self._child[1].recv()
        except (EOFError, OSError):
            self._fail("died")
            return None
        self._owed_by, self.backend = None, reply.backend
        self._say(reply.complaint)
        return reply

    def _fail(self, how: str) -> None:
        self._kill()
        self.failures += 1
        self._in_a_row += 1
        self._say(f"The MINLP's process {how}. Sets do without it until it has started again.")
        if self._wanted != "highs" and (self._in_a_row > 1 or self.backend == "none"):
            self._wanted = "highs"  # Such as a licence server that does not answer.
        pause = min(0.1 * 2 ** min(self._in_a_row, 10), _LONGEST_PAUSE)
        self._next_start = time.monotonic() + pause

    def _kill(self) -> None:
        if self._child:
            self._child[0].kill()
            self._child[1].close()
            self._dying.append(self._child[0])
        self._child = self._owed_by = None

    def _say(self, complaint: str) -> None:
        if complaint and complaint not in self._said and len(self._said) < 20:
            self._said.add(complaint)
            _LOGGER.warning("%s", complaint)


_processes: dict[str, SolverProcess] = {}


def solver_process(backend: str) -> SolverProcess:
    """Return this process's solver for a value of the `backend` setting."""
    if backend not in _processes:
        _processes.setdefault(backend, SolverProcess(backend))
    return _processes[backend]


@atexit.register
def close_solvers() -> None:
    """End all solvers' processes."""
    while _processes:
        _processes.popitem()[1].close()


os.register_at_fork(after_in_child=_processes.clear)
