"""Kernels that one user compiled, run by another who can write nowhere."""

import os
import subprocess
import sys

import pytest

KERNEL = """
from prs_node.kernels.compiled import compiled

@compiled
def twice(x):
    return 2 * x
"""
# File modes do not bind root, so numba's test for a writable folder is made to fail.
PROGRAM = """
import sys, tempfile
def refuse(**_):
    raise PermissionError
if sys.argv[1] == "guest":
    tempfile.TemporaryFile = refuse
from kernel import twice
print(twice(2), len(twice.stats.cache_hits), flush=True)
if sys.argv[2:]:
    import threading
    for thread in threading.enumerate()[1:]:
        thread.join()
"""


def run(folder, *arguments, **variables):
    if not (folder / "kernel.py").exists():
        (folder / "kernel.py").write_text(KERNEL)
    environment = os.environ | {"NUMBA_CACHE_DIR": "", "XDG_CACHE_HOME": str(folder)} | variables
    command = [sys.executable, "-c", PROGRAM, *arguments]
    return subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)


@pytest.mark.parametrize("named", [False, True])
def test_the_installers_cache_is_read(named, tmp_path):
    place = {"NUMBA_CACHE_DIR": str(tmp_path / "cache")} if named else {}
    assert run(tmp_path, "installer", **place).stdout == "4 0\n"
    assert run(tmp_path, "guest", **place).stdout == "4 1\n"


def test_without_any_cache_the_cause_is_named(tmp_path):
    done = run(tmp_path, "guest", "wait")
    assert done.stdout == "4 0\n"
    assert "at every start, because this user can write to no cache" in done.stderr


def test_a_changed_constant_compiles_a_kernel_again_and_another_change_does_not(tmp_path):
    (tmp_path / "kernel.py").write_text(
        "from sizes import FACTOR" + KERNEL.replace("2 *", "FACTOR *")
    )
    printed = []
    for source in ("FACTOR = 2", "FACTOR = 2  # The same.", "FACTOR = 30"):
        (tmp_path / "sizes.py").write_text(source)
        printed.append(run(tmp_path, "installer").stdout)
    assert printed == ["4 0\n", "4 1\n", "60 0\n"]
