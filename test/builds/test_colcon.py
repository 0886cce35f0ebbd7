"""The colcon build against the ROS wheels, and what the launch files do, without `launch`."""

import json
import shlex
import sys
from dataclasses import replace

import numpy as np
import pytest
from checks import cloud, turned
from environments import ROOT, clean_environment, run
from messages import pose_array, write_bag
from rosbags.highlevel import AnyReader

from prs_node import Polygon, fit, separate
from prs_node.formats.bags.definitions import typestore

pytestmark = pytest.mark.slow
ENVIRONMENT = clean_environment(AMENT_PREFIX_PATH=sys.prefix, CMAKE_PREFIX_PATH=sys.prefix)


def installed(workspace, executable, *arguments):
    path = workspace / "install/prs_node/lib/prs_node" / executable
    line = shlex.join(map(str, [path, *arguments]))
    return ["bash", "-c", f"cd {workspace} && source install/local_setup.bash && exec {line}"]


def test_files_are_where_ros_looks(workspace):
    share = workspace / "install/prs_node/share"
    assert (share / "ament_index/resource_index/packages/prs_node").exists()
    for path in (*ROOT.glob("launch/*.py"), *ROOT.glob("config/*")):
        assert (share / "prs_node" / path.relative_to(ROOT)).read_text() == path.read_text()
    code = "import prs_node.msg; print(prs_node.msg.__file__, prs_node.__version__)"
    found = run(f"source install/local_setup.bash && python -c '{code}'", workspace, ENVIRONMENT)
    assert found.startswith(str(workspace / "install"))


def test_without_nav2_the_build_says_that_the_critic_is_left_out(workspace):
    assert "ReachableSetsCritic is not built" in (workspace / "said.txt").read_text()
    assert not list(workspace.glob("install/prs_node/lib/*critic*"))


@pytest.mark.parametrize("launch_file", ["demo", "replay"])
def test_the_installed_executables_work_as_the_launch_files_run_them(
    launch_file, workspace, probe, tmp_path
):
    shared = ["--ros-args", *probe.ros_arguments, "-r", "samples:=particles"]
    config = workspace / "install/prs_node/share/prs_node/config/prs_node.yaml"
    clock = f"use_sim_time:={json.dumps(launch_file == 'replay')}"
    node = probe.run(
        installed(workspace, "prs_node", *shared, "--params-file", config, "-p", clock),
        env=ENVIRONMENT,
    )
    source = ["publish"]
    if launch_file == "replay":
        bag = write_bag(tmp_path / "bag", [("/in", 1 + i, pose_array(cloud())) for i in range(3)])
        source = ["replay", bag, "--live", "--speed", "1.0", "--loop"]
    probe.run(installed(workspace, "prs", *source, *shared), env=ENVIRONMENT)
    assert probe.next_sets(lambda sets: sets[0].sample_count == 1000)[0].coverage == 0.9
    probe.stack.close()
    assert node.returncode == 0


def test_a_written_bag_has_the_type_hash_of_the_build(workspace, tmp_path):
    bag = write_bag(tmp_path / "bag", [("/in", 1, pose_array(cloud()))])
    run(
        installed(workspace, "prs", "replay", bag, "--output", tmp_path / "out")[2],
        workspace,
        ENVIRONMENT,
    )
    name = "prs_node/msg/ReachableSetArray"
    description = json.loads((workspace / f"install/prs_node/share/{name}.json").read_text())
    with AnyReader([tmp_path / "out"]) as reader:
        written = reader.topics["/reachable_sets"].connections[0].digest
    assert written == typestore().hash_rihs01(name) == description["type_hashes"][0]["hash_string"]


def random_case(rng):
    """A position, a radius and polygons. The position may be inside one, or on a corner."""
    place, polygons = rng.choice([0, 5e6]), []
    for sides in rng.integers(3, 17, rng.integers(1, 4)):
        angles = (np.arange(sides) + rng.random(sides) * 0.9) * 2 * np.pi / sides
        ring = np.column_stack([np.cos(angles), np.sin(angles)]) * 10 ** rng.uniform(-2, 1, 2)
        vertices = turned(ring, rng.uniform(0, 7)) + rng.normal(size=2) + place
        edges = np.roll(vertices, -1, axis=0) - vertices
        normals = edges[:, ::-1] * (1, -1) / np.hypot(*edges.T)[:, None]
        polygons.append(Polygon(normals, (normals * vertices).sum(axis=1), vertices, 1.0))
    spots = [vertices[0], vertices.mean(axis=0), *(place + rng.normal(0, 5, (4, 2)))]
    return spots[rng.integers(6)], rng.choice([0, rng.random()]), polygons


def test_the_cpp_header_agrees_with_python(workspace):
    rng, template = np.random.default_rng(0), fit(cloud(), solver="box")
    corners = np.array([[1.0, -1], [1, 1], [-1, 1], [-1, -1]])
    box = Polygon(np.array([[1.0, 0], [0, 1], [-1, 0], [0, -1]]), np.ones(4), corners, 4.0)
    cases = [random_case(rng) for _ in range(2000)]
    cases += [((x, y), 0.5, [box]) for x in range(-2, 3) for y in range(-2, 3)]  # Ties.
    refused = {
        "position must": ((np.nan, 0), 0, [box]),
        "radius must": ((0, 0), -1, [box]),
        "no polygons": ((0, 0), 0, []),
        "at least 3": ((0, 0), 0, [Polygon(box.A[:2], box.b[:2], corners[:2], 0.0)]),
        "must be finite": ((0, 0), 0, [replace(box, b=box.b * np.nan)]),
    }
    numbers = []
    for position, radius, polygons in [*cases, *refused.values()]:
        numbers += [*position, radius, len(polygons)]
        for each in polygons:
            numbers += [len(each.b), *np.column_stack([each.A, each.b, each.vertices]).flat]
    np.savetxt(workspace / "cases.txt", numbers)

    source = ROOT / "test/builds/consumer"
    build = f"cmake -S {source} -B consumer -G Ninja -DPython3_EXECUTABLE={sys.executable}"
    steps = ["source install/local_setup.bash", build, "cmake --build consumer"]
    run(" && ".join([*steps, "consumer/consumer <cases.txt >answers.txt"]), workspace, ENVIRONMENT)
    answers = (workspace / "answers.txt").read_text().splitlines()
    for (position, radius, polygons), line in zip(cases, answers[: len(cases)], strict=True):
        result = replace(template, polygons=tuple(polygons))
        inside, *rows = map(float, line.split())
        expected = np.column_stack(separate(result, position, radius))
        np.testing.assert_allclose(np.reshape(rows, (-1, 3)), expected, rtol=1e-12, atol=1e-8)
        if all(abs((each.A @ position - each.b).max()) > 1e-8 for each in polygons):
            assert inside == result.contains(position)
    for cause, line in zip(refused, answers[len(cases) :], strict=True):
        assert cause in line


def test_the_launch_tests_are_registered(workspace):
    listed = run("ctest -N --test-dir build/prs_node", workspace, ENVIRONMENT)
    assert "Total Tests: 5" in listed
