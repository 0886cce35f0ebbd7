"""The dependencies of a pip install, and its ROS messages. All else is in pyproject.toml.

`PRS_ROS=kilted` in the environment takes that distribution's wheels in place of Jazzy's.
"""

import importlib.util
import os
import shutil
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from glob import glob
from pathlib import Path

from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

ROS = os.environ.get("PRS_ROS") or "jazzy"
OWN_BUILD_WHEELS = {"jazzy": "python-cmake-module", "kilted": "ament-cmake-ros-core"}
if ROS not in OWN_BUILD_WHEELS:
    sys.exit(f"PRS_ROS is {ROS!r}, but only jazzy and kilted have wheels. Use colcon for others.")


def ros_wheels(*names: str) -> list[str]:
    """Return the requirements for these ROS packages."""
    return [f"ros-{ROS}-{name}" for name in names]


MESSAGE_BUILD = ros_wheels(
    "ament-cmake",
    "ament-cmake-gmock",
    "ament-cmake-gtest",
    "ament-cmake-include-directories",
    "ament-cmake-pytest",
    "ament-cmake-ros",
    "ament-package",
    "geometry-msgs",
    "rclpy[fastrtps]",
    "rosidl-core-generators",
    "rosidl-default-generators",
    "std-msgs",
    OWN_BUILD_WHEELS[ROS],
)
DEPENDENCIES = [
    "highspy>=1.7",
    "matplotlib>=3.6",
    "mcap>=1.6,<2",
    "numba>=0.58",
    "numpy>=1.26",
    "pyfftw>=0.13",
    "pyproj>=3.3",
    "rosbags>=0.11.9,<0.12",
    "scipy>=1.11",
    "shapely>=2.0",
    "tqdm",
    *ros_wheels("diagnostic-msgs", "geometry-msgs", "nav-msgs", "rclpy[fastrtps]"),
    *ros_wheels("sensor-msgs", "std-msgs", "std-srvs", "visualization-msgs"),
]
EXTRAS = {
    "gurobi": ["gurobipy>=11"],
    "scip": ["pyscipopt"],
    "parquet": ["pyarrow>=14"],
    "excel": ["python-calamine>=0.2"],
    "bench": ["KDEpy"],
    "test": [
        "hypothesis",
        "import-linter>=2.5",
        "mypy",
        "openpyxl",
        "pandas",
        "polars",
        "pyarrow",
        "pytest",
        "pytest-xdist>=3.8",
        "python-calamine",
        "ruff",
        # The tests also build the package with colcon.
        "catkin-pkg",
        "cmake>=3.25,<4",
        "colcon-bash",
        "colcon-cmake",
        "colcon-core",
        "colcon-library-path",
        "colcon-recursive-crawl",
        "colcon-ros",
        "ninja",
        *MESSAGE_BUILD,
    ],
}

PRELOAD = """
# ROS opens these by their bare names, which it finds only if they are loaded already.
import ctypes as _ctypes
import pathlib as _pathlib

for _kind in ("fastrtps", "introspection"):
    _name = f"libprs_node__rosidl_typesupport_{_kind}_c.so"
    _ctypes.CDLL(str(_pathlib.Path(__file__).parents[1] / _name))
"""


TF2_PACKAGE = """<package format="3">
  <name>tf2_msgs</name>
  <version>0.0.0</version>
  <description>The type of /tf alone</description>
  <maintainer email="maintainers@prs-node.invalid">The prs_node project</maintainer>
  <license>Apache-2.0</license>
  <member_of_group>rosidl_interface_packages</member_of_group>
</package>
"""


def ros_prefix() -> Path:
    """Return the prefix of the ROS wheels. Under build isolation it is not `sys.prefix`."""
    spec = importlib.util.find_spec("std_msgs")
    for folder in Path(spec.origin).parents if spec and spec.origin else ():
        if (folder / "share" / "std_msgs").is_dir():
            return folder
    sys.exit("The ROS 2 wheels are missing. They exist for Linux x86_64; elsewhere use colcon.")


def generate(source: Path, name: str, python_folder: Path, library_folder: Path) -> None:
    """Run rosidl through CMake in a temporary folder, and copy out its modules and libraries."""
    prefix = ros_prefix()
    environment = {
        **os.environ,
        "AMENT_PREFIX_PATH": str(prefix),
        "CMAKE_PREFIX_PATH": str(prefix),
        "PATH": os.pathsep.join([str(prefix / "bin"), os.environ.get("PATH", os.defpath)]),
    }
    with tempfile.TemporaryDirectory() as work:
        installed = Path(work, "install")
        options = {
            "BUILD_TESTING": "OFF",
            "CMAKE_BUILD_TYPE": "Release",
            "CMAKE_INSTALL_PREFIX": installed,
            "CMAKE_INSTALL_RPATH": "$ORIGIN",
            "PRS_MESSAGES_ONLY": "ON",
            "Python3_EXECUTABLE": sys.executable,
        }
        flags = [f"-D{option}={value}" for option, value in options.items()]
        for arguments in (
            ["-S", source, "-B", work, "-G", "Ninja", "-Wno-dev", *flags],
            ["--build", work, "--target", "install"],
        ):
            subprocess.run(["cmake", *map(str, arguments)], env=environment, check=True)
        generated = next(installed.glob(f"lib/python*/*-packages/{name}/msg"))
        shutil.rmtree(python_folder, ignore_errors=True)
        unwanted = shutil.ignore_patterns("*.c", "__pycache__")
        shutil.copytree(generated, python_folder, ignore=unwanted)
        for library in installed.rglob("*.so"):
            (library_folder / library.name).unlink(missing_ok=True)  # A node may have it open.
            shutil.copy(library, library_folder)


def generate_tf2_msgs(source: Path, folder: Path) -> None:
    """Generate the type of /tf, which has no wheel. See prs_node/ros/tf_type.py."""
    with tempfile.TemporaryDirectory() as work:
        recipe = (source / "CMakeLists.txt").read_text("utf-8")
        Path(work, "CMakeLists.txt").write_text(recipe.replace("(prs_node", "(tf2_msgs"), "utf-8")
        Path(work, "package.xml").write_text(TF2_PACKAGE)
        Path(work, "msg").mkdir()
        Path(work, "msg/TFMessage.msg").write_text("geometry_msgs/TransformStamped[] transforms\n")
        generate(Path(work), "tf2_msgs", folder / "msg", folder)
    (folder / "__init__.py").touch()


class BuildMessages(build_ext):
    """Puts the generated messages and their libraries into our package."""

    def run(self) -> None:
        """Build our messages, and tf's."""
        source = Path(__file__).resolve().parent
        in_place = self.inplace or getattr(self, "editable_mode", False)
        package = (source if in_place else Path(self.build_lib)) / "prs_node"
        # CMake configures on one core, so the two runs overlap.
        with tempfile.TemporaryDirectory() as work, ThreadPoolExecutor(1) as pool:
            tf2_msgs = pool.submit(generate_tf2_msgs, source, Path(work, "tf2_msgs"))
            generate(source, "prs_node", package / "msg", package)
            tf2_msgs.result()
            shutil.move(Path(work, "tf2_msgs"), package / "msg")
        with open(package / "msg" / "__init__.py", "a") as module:
            module.write(PRELOAD)

    def get_outputs(self) -> list[str]:
        """Return nothing: the extension below only marks the wheel as native."""
        return []

    def get_output_mapping(self) -> dict[str, str]:
        """Return nothing, likewise."""
        return {}


setup(
    setup_requires=MESSAGE_BUILD,
    install_requires=DEPENDENCIES,
    extras_require=EXTRAS,
    ext_modules=[Extension("prs_node.messages", sources=[])],
    cmdclass={"build_ext": BuildMessages},
    data_files=[
        ("share/ament_index/resource_index/packages", ["resource/prs_node"]),
        ("share/prs_node", ["package.xml"]),
        ("share/prs_node/config", glob("config/*.*")),
        ("share/prs_node/launch", glob("launch/*.py")),
    ],
)
