"""A wheel, in a new environment outside the checkout that has no gurobipy."""

import sys

import pytest
from environments import ROOT, clean_environment, copy_checkout, run


@pytest.mark.slow
def test_the_demo_runs_from_a_wheel(tmp_path):
    source = copy_checkout(tmp_path / "source")
    run(
        f"{sys.executable} -m pip wheel --no-deps -w wheels {source}", tmp_path, clean_environment()
    )
    environment = clean_environment(tmp_path / "venv")
    run(f"{sys.executable} -m venv venv", tmp_path, environment)
    run(f"pip install -c {ROOT / 'constraints.txt'} wheels/*.whl", tmp_path, environment)
    text = run("prs demo", tmp_path, environment)
    assert "the MINLP on highs" in text
    assert (tmp_path / "prs_demo.png").exists()
