"""The manual against the code: tables are current, links lead somewhere, examples run."""

import doctest
import importlib
import json
import re
import shlex
import sys
from dataclasses import asdict, fields
from pathlib import Path

import numpy as np
import pytest
import yaml
from checks import PATIENT, cloud, prs
from messages import batch, batches, pose_array, write_bag

import prs_node
from prs_node import limits, msg
from prs_node.formats.messages.decode import INPUT_TYPES
from prs_node.settings import NodeSettings, rules

ROOT = Path(__file__).parents[1]
PAGES = {path: path.read_text() for path in (ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")))}
REFERENCE = PAGES[ROOT / "docs/reference.md"]


def blocks(language):
    return [
        block
        for text in PAGES.values()
        for block in re.findall(rf"(?s)```{language}\n(.*?)```", text)
    ]


def test_the_settings_are_current():
    for name, rule in rules(NodeSettings).items():
        named = isinstance(rule.default, str) and rule.default
        default = named or json.dumps(rule.default)
        (row,) = re.findall(rf"(?m)^\| `{name}` \| `{default}` \| (.*) \| (.*) \|$", REFERENCE)
        assert row[1] == rule.help
        assert row[0] == rule.valid or name == "input_type"
    given = yaml.safe_load((ROOT / "config/prs_node.yaml").read_text())["/**"]["ros__parameters"]
    assert given == asdict(NodeSettings())


def test_the_messages_names_and_limits_are_current():
    for path in ROOT.glob("msg/*.msg"):
        names = getattr(msg, path.stem).get_fields_and_field_types()
        assert f"| `{path.stem}` | `{'`, `'.join(names)}` |" in REFERENCE
    for name in (*prs_node.__all__, *(each.name for each in fields(prs_node.ReachableSet))):
        assert f"`{name}" in REFERENCE
    for name, value in vars(limits).items():
        assert not name.startswith("MAX_") or f" {value:,} |" in REFERENCE
    assert all(f"| `{name}` |" in PAGES[ROOT / "docs/robot.md"] for name in INPUT_TYPES)


def test_the_least_sample_counts_are_current():
    rows = re.findall(r"(?m)^\| (0\.\d+) \| (\d+) \| (\d+) \|$", PAGES[ROOT / "docs/guarantee.md"])
    assert len(rows) == 3
    for coverage, *counts in rows:
        for guarantee, count in zip(("pac", "marginal"), map(int, counts), strict=True):
            clouds = cloud(count=count - 1), cloud(count=count)
            results = prs_node.fit_many(
                clouds, coverage=float(coverage), guarantee=guarantee, **PATIENT
            )
            assert [each.status for each in results] == ["few_samples", "ok"]


def test_the_version_is_the_same_everywhere():
    assert f'version = "{prs_node.__version__}"' in (ROOT / "pyproject.toml").read_text()
    assert f"<version>{prs_node.__version__}<" in (ROOT / "package.xml").read_text()


def test_links_lead_somewhere():
    for page, text in PAGES.items():
        for file, anchor in re.findall(r"\]\(([^)#:]*)#?([^)]*)\)", text):
            target = (page.parent / file).resolve() if file else page
            assert target.exists(), (page.name, file)
            headings = re.findall(r"(?m)^#+ (.*)", PAGES.get(target, ""))
            assert anchor in ["", *(each.lower().replace(" ", "-") for each in headings)], (
                page.name,
                anchor,
            )


@pytest.mark.parametrize(
    "name",
    [
        "core.fitting",
        "forecast.forecaster",
        "stream.estimator",
        "planning.half_planes",
        "planning.obstacles",
        "core.kde.field",
        "paper",
    ],
)
def test_docstring_examples(name):
    failed, tried = doctest.testmod(importlib.import_module(f"prs_node.{name}"))
    assert (failed, tried > 0) == (0, True)


@pytest.mark.parametrize("code", blocks("python"), ids=lambda code: code.splitlines()[1][:40])
def test_python_examples(code, probe):
    if "rclpy" not in code:
        assert probe.run([sys.executable, "-c", code]).wait(300) == 0, probe.log
        return
    probe.start(forget_after=0)
    probe.publisher(msg.SampleBatchArray).publish(batches(batch(cloud())))
    planner = probe.run([sys.executable, "-c", code, "--ros-args", *probe.ros_arguments])
    probe.until(lambda: "['a'] chance of contact" in probe.log)
    planner.kill()


@pytest.mark.parametrize(
    "line",
    [
        line
        for block in blocks("sh")
        for line in block.splitlines()
        if line.startswith(("prs fit", "prs replay", "prs inspect"))
    ],
)
def test_command_examples(line, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.savetxt("errors.csv", cloud(), delimiter=",", header="x,y", comments="")
    bag = write_bag(
        tmp_path / "bag", [("/particlecloud", 1 + i / 5, pose_array(cloud())) for i in range(3)]
    )
    next(bag.glob("*.mcap")).rename("drive.mcap")
    rows = [(time / 2, "ann", time, 0) for time in range(9)]
    np.savetxt("tracks.csv", rows, fmt="%s", delimiter=",", header="time,id,x,y", comments="")
    done = prs(*shlex.split(line, comments=True)[1:])
    assert done.code == 0, done.err
    assert ("prs replay" if "inspect" in line else "area") in done.out
