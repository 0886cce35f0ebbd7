"""The launch files' decisions and the files that they name, without `launch`."""

import ast
import math
import signal
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
import rclpy
import yaml
from checks import PATIENT

from prs_node import PrsError, fit
from prs_node.ros import launching
from prs_node.settings import NodeSettings

ROOT = Path(__file__).parents[2]
CONFIG = ROOT / "config"
GIVEN = {"topic": "samples", "observations": "", "bag": "a.mcap", "speed": "1.0"}
BODY = "{ros__parameters: {coverage: 0.5}}"


def preset(name):
    return NodeSettings.of(yaml.safe_load((CONFIG / name).read_text())["/**"]["ros__parameters"])


@pytest.mark.parametrize("given", ["typo.yaml", "", ".", "..", "/", "~/typo.yaml", "~nobody_x/a"])
def test_a_missing_parameter_file_is_an_error(given):
    with pytest.raises(PrsError, match=r"^params_file .* is not a file$"):
        launching.parameter_file(given, CONFIG)


def test_a_presets_name_gets_its_path_and_a_tilde_is_home(monkeypatch):
    for given in ("amcl", "amcl.yaml", "elsewhere/amcl.yml"):
        with pytest.raises(PrsError, match=r"the preset is .*config/amcl\.yaml"):
            launching.parameter_file(given, CONFIG)
    monkeypatch.setenv("HOME", str(ROOT))
    assert launching.parameter_file("~/config/amcl.yaml", CONFIG) == CONFIG / "amcl.yaml"


@pytest.mark.parametrize(
    "text",
    [
        *(f'"{name}": {BODY}' for name in ("/**", "prs_node", "/prs_node", "/robot/prs_node")),
        *(f'"{name}": {BODY}' for name in ("/**/prs_node", "/*/prs_node", "/robot/*", "/*", "**")),
        *(f'"{name}": {BODY}' for name in ("/robot/**", "/other/prs_node", "amcl", "/robot")),
        f"robot: {{prs_node: {BODY}}}",
        f'"/**": {{prs_node: {BODY}}}',
        f"amcl: {BODY}\nprs_node: {BODY}",
    ],
)
def test_the_warning_comes_exactly_when_ros_ignores_the_file(text, tmp_path):
    path = tmp_path / "params.yaml"
    path.write_text(text)
    context = rclpy.Context()
    context.init(["test", "--ros-args", "--params-file", str(path)], initialize_logging=False)
    try:
        for namespace in ("", "/robot", "/robot/arm"):
            bare = {"start_parameter_services": False, "enable_rosout": False}
            node = rclpy.create_node("prs_node", namespace=namespace, context=context, **bare)
            used = node.declare_parameter("coverage", 0.9).value == 0.5
            node.destroy_node()
            warning = launching.unused_file_warning(path, f"{namespace}/prs_node")
            assert (warning is None) == used, namespace
            assert used or f"this node is {namespace}/prs_node" in warning
    finally:
        context.shutdown()


@pytest.mark.parametrize("text", ["", "coverage: 0.5", "- 1", "ros__parameters: {coverage: 0.5}"])
def test_a_file_without_sections_is_warned_of(text, tmp_path):
    (tmp_path / "a.yaml").write_text(text)
    assert "for no node" in launching.unused_file_warning(tmp_path / "a.yaml", "/prs_node")


@pytest.mark.parametrize("data", [b"a: [\nb: }", b"\xff\x00\x01", b"a: &a {b: *a}"])
def test_a_broken_file_is_an_error(data, tmp_path):
    (tmp_path / "a.yaml").write_bytes(data)
    with pytest.raises(PrsError, match=r"a\.yaml' cannot be read"):
        launching.unused_file_warning(tmp_path / "a.yaml", "/prs_node")


def test_only_a_failure_fails_the_launch():
    for code in (0, -signal.SIGINT, 130):
        launching.check_exit("the node", code)
    for code, text in ((2, "exited with 2"), (-9, "was killed by signal 9")):
        with pytest.raises(PrsError, match=f"^the node {text}$"):
            launching.check_exit("the node", code)


def test_topics_reach_the_node_and_the_player():
    assert launching.remappings(GIVEN, namespaced_tf=False) == [("samples", "samples")]
    plain = launching.player_arguments(GIVEN, loop=False)
    assert plain == ["replay", "a.mcap", "--live", "--speed", "1.0"]
    given = GIVEN | {"topic": "/a", "observations": "/b"}
    rules = {"samples": "/a", "observations": "/b", "/tf": "tf", "/tf_static": "tf_static"}
    assert dict(launching.remappings(given, namespaced_tf=True)) == rules
    more = ["--topic", "/a", "--observations", "/b", "--loop"]
    assert launching.player_arguments(given, loop=True) == plain + more


@pytest.mark.parametrize("name", ["amcl.yaml", "objects.yaml", "tracker.yaml"])
def test_presets_are_valid(name):
    assert preset(name) != NodeSettings()


def test_the_amcl_set_holds_the_robot_until_the_next_update():
    settings = preset("amcl.yaml")
    assert settings.forget_after == 0
    particles = np.random.default_rng(0).normal(0, 0.02, (500, 2))
    chosen = {name: getattr(settings, name) for name in ("coverage", "guarantee", "margin")}
    result = fit(particles, **chosen, **PATIENT)
    unseen = math.hypot(0.25, 0.25) + 0.5 * 0.2
    for angle in np.linspace(0, 2 * np.pi, 24):
        moved = particles + unseen * np.array([np.cos(angle), np.sin(angle)])
        assert result.contains(moved).mean() >= settings.coverage


@pytest.mark.parametrize("name", ["prs_node.rviz", "demo.rviz"])
def test_rviz_finds_the_keys_that_it_reads_unchecked(name):
    path = Path(__file__).parents[2] / "config" / name
    geometry = yaml.safe_load(path.read_text())["Window Geometry"]
    assert (geometry["Hide Left Dock"], geometry["Hide Right Dock"]) == (False, False)


def test_rviz_shows_a_converged_set_and_the_demos_fan():
    def view(name):
        return yaml.safe_load((CONFIG / name).read_text())["Visualization Manager"]["Views"]

    assert view("prs_node.rviz")["Current"]["Scale"] * 0.05 >= 5  # Pixels, for 5 cm.
    demo = view("demo.rviz")["Current"]
    assert (abs(demo["Y"]) + 55) * demo["Scale"] <= 860 / 2


def test_package_xml_declares_what_the_launch_files_import():
    declared = {each.text for each in ElementTree.parse(ROOT / "package.xml").iter("exec_depend")}
    assert {"rviz2", "nav2_msgs", "tf2_msgs", "python3-yaml"} <= declared
    for path in (*ROOT.glob("launch/*.py"), ROOT / "prs_node/ros/launch_actions.py"):
        imports = [e for e in ast.parse(path.read_text()).body if isinstance(e, ast.ImportFrom)]
        packages = {each.module.split(".")[0] for each in imports}
        assert packages - declared <= {"__future__", "collections", "pathlib", "typing", "prs_node"}
