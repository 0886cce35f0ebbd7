"""The colcon build against the ROS wheels, and what the launch files do, without `launch`."""

import json
import shlex
import sys

import pytest
from checks import cloud
from environments import ROOT, clean_environment, copy_checkout, run
from messages import pose_array, write_bag
from rosbags.highlevel import AnyReader

from prs_node.formats.bags.definitions import typestore

pytestmark = pytest.mark.slow
ENVIRONMENT = clean_environment(AMENT_PREFIX_PATH=sys.prefix, CMAKE_PREFIX_PATH=sys.prefix)


@pytest.fixture(scope="module", params=["", "--symlink-install"], ids=["plain", "symlinks"])
def workspace(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("workspace")
    copy_checkout(folder / "src" / "prs_node")
    build = f"colcon build {request.param} --cmake-args -DPython3_EXECUTABLE={sys.executable}"
    run(f"{build} && {build}", folder, ENVIRONMENT)
    return folder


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


def test_a_cpp_program_compiles_against_the_messages(workspace):
    source = ROOT / "test/builds/consumer"
    build = f"cmake -S {source} -B consumer -G Ninja -DPython3_EXECUTABLE={sys.executable}"
    build += " && cmake --build consumer"
    assert "Linking" in run(
        f"source install/local_setup.bash && {build} && consumer/consumer", workspace, ENVIRONMENT
    )


def test_the_launch_tests_are_registered(workspace):
    listed = run("ctest -N --test-dir build/prs_node", workspace, ENVIRONMENT)
    assert "Total Tests: 3" in listed
