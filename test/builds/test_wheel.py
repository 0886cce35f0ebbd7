"""A wheel, in a new environment outside the checkout that has no gurobipy."""

import os
import sys

import numpy as np
import pytest
from checks import cloud
from environments import ROOT, clean_environment, copy_checkout, lend_kernels, run

ROS = os.environ.get("PRS_ROS", "jazzy")
CONSTRAINTS = ROOT / ("constraints.txt" if ROS == "jazzy" else f"constraints-{ROS}.txt")


@pytest.mark.slow
def test_the_demo_runs_from_a_wheel(tmp_path):
    source = copy_checkout(tmp_path / "source")
    run(
        f"{sys.executable} -m pip wheel --no-deps -w wheels {source}", tmp_path, clean_environment()
    )
    environment = clean_environment(tmp_path / "venv")
    run(f"{sys.executable} -m venv venv", tmp_path, environment)
    run(f"pip install -c {CONSTRAINTS} wheels/*.whl", tmp_path, environment)
    # The first run compiles the kernels, and the second loads them from the cache.
    np.save(tmp_path / "fan.npy", cloud())
    fit = "prs fit fan.npy --solver descent --sides 8 --json"
    assert run(fit, tmp_path, environment) == run(fit, tmp_path, environment)
    lend_kernels(next(tmp_path.glob("venv/lib/python*/site-packages/prs_node")))
    text = run("prs demo --solver anytime", tmp_path, environment)
    assert "the MINLP on highs" in text
    assert (tmp_path / "prs_demo.png").exists()
