import os
import subprocess
import sys

import numpy as np
from checks import cloud


def test_an_ascii_terminal_gets_the_result(tmp_path):
    path = tmp_path / "table.csv"
    np.savetxt(path, cloud(), delimiter=",", header="é名 x,é名 y", comments="", encoding="utf-8")
    done = subprocess.run(
        [sys.executable, "-m", "prs_node", "fit", path, "--solver", "box"],
        capture_output=True,
        env={**os.environ, "PYTHONIOENCODING": "ascii"},
    )
    assert done.returncode == 0, done.stderr
    assert b" m^2, " in done.stdout
    assert b"x = e\\u540d x" in done.stderr
