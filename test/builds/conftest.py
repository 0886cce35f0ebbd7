import subprocess
import sys
from pathlib import Path

import pytest
from environments import ROOT, clean_environment, copy_checkout, lend_kernels, run

ENVIRONMENT = clean_environment(AMENT_PREFIX_PATH=sys.prefix, CMAKE_PREFIX_PATH=sys.prefix)
KINDS = [
    pytest.param(flags, id=name, marks=pytest.mark.xdist_group(name))
    for name, flags in (("plain", ""), ("symlinks", "--symlink-install"))
]


@pytest.fixture(scope="session")
def built(tmp_path_factory):
    """Gives the colcon workspace for some flags, and builds each only once."""
    folders = {}

    def workspace_with(flags):
        if flags not in folders:
            folder = tmp_path_factory.mktemp("workspace")
            copy_checkout(folder / "src" / "prs_node")
            build = f"colcon build {flags} --cmake-args -DPython3_EXECUTABLE={sys.executable}"
            run(f"{build} 2>said.txt && {build}", folder, ENVIRONMENT)
            lend_kernels(next(folder.glob("install/prs_node/lib/python*/*-packages/prs_node")))
            folders[flags] = folder
        return folders[flags]

    return workspace_with


@pytest.fixture(params=KINDS)
def workspace(request, built):
    return built(request.param)


@pytest.fixture(scope="session")
def driver(built):
    """Runs drivers/obstacles.cpp on a text. It has the installed headers, and the sanitizers."""
    folder = built("")
    includes = [f"-I{folder}/install/prs_node/include/prs_node", f"-I{ROOT}/nav2"]
    includes += [f"-isystem {each}" for each in Path(sys.prefix, "include").glob("*/")]
    flags = "-std=c++17 -Wall -Wextra -Wpedantic -Werror -D_GLIBCXX_ASSERTIONS"
    flags += " -fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all"
    sources = f"{ROOT}/test/builds/drivers/obstacles.cpp {ROOT}/nav2/rollout_risk.cpp"
    sources += f" {ROOT}/nav2/cost_to_go.cpp"
    # Position-independent, a sanitized program may fail to start where addresses are very random.
    run(f"c++ {flags} -no-pie {' '.join(includes)} {sources} -o driver", folder, ENVIRONMENT)

    def answers(text):
        # The search for leaks needs ptrace, which containers often forbid.
        options = {"env": {"ASAN_OPTIONS": "detect_leaks=0"}, "capture_output": True, "text": True}
        done = subprocess.run(folder / "driver", input=text, timeout=600, **options)
        assert done.returncode == 0, done.stderr[:3000]
        return done.stdout.splitlines()

    return answers
