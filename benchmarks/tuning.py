"""Changes one built-in constant at a time, in a copy of the package, and measures all shapes."""

from __future__ import annotations

import json
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.common import ROOT, print_table

_CHANGES = (
    (
        "calibration share",
        "calibration/rank.py",
        "_SHARES",
        [{"marginal": a, "pac": b} for a, b in ((0.3, 0.5), (0.7, 0.8))],
    ),
    ("starts", "solvers/starts.py", "_STARTS", [1, 8]),
    ("blur", "solvers/polish.py", "_BLUR", [1.0, 2.0]),
)
_MEASURE = """
import json, numpy as np
from prs_node import fit_many
from prs_node.cases import SHAPES
areas, rng = [], np.random.default_rng(0)
for guarantee in ("marginal", "pac"):
    for count in (400, 1000):
        for shape in SHAPES.values():
            clouds = [shape(count, rng) for _ in range(500)]
            results = fit_many(clouds, solver="descent", time_budget=600, guarantee=guarantee)
            areas.append(np.mean([np.log(each.area) for each in results]))
print(json.dumps(areas))
"""


def run() -> None:
    """Print each change's effect on the area."""
    base, rows = _log_areas(ROOT), []
    for label, file, name, values in _CHANGES:
        for value in values:
            with tempfile.TemporaryDirectory() as folder:
                path = shutil.copytree(ROOT / "prs_node", Path(folder, "prs_node")) / "core"
                path /= file
                text, count = re.subn(rf"(?m)^{name} = .*", f"{name} = {value}", path.read_text())
                assert count == 1
                path.write_text(text)
                change = _log_areas(Path(folder)) - base
            rows.append(
                [
                    label,
                    f"`{value}`",
                    *(
                        f"{np.expm1(each):+.1%}"
                        for each in (change.mean(), change.min(), change.max())
                    ),
                ]
            )
    header = ("constant", "set to", "mean change in area", "best case", "worst case")
    print_table("Eight shapes, 400 and 1,000 samples, `marginal` and `pac`", header, rows)


def _log_areas(folder: Path) -> np.ndarray:
    done = subprocess.run(
        [sys.executable, "-c", _MEASURE], cwd=folder, stdout=subprocess.PIPE, check=True
    )
    return np.array(json.loads(done.stdout))
