"""Commands in other environments, and a clean copy of the checkout."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]


def copy_checkout(target):
    unwanted = shutil.ignore_patterns(".*", "build", "log", "__pycache__", "*.egg-info")
    return shutil.copytree(ROOT, target, ignore=unwanted)


def clean_environment(prefix=sys.prefix, **more):
    """The ROS wheels mark their own Python's environment, which another one must not inherit."""
    inherited = (
        "LD_LIBRARY_PATH",
        "_ROS_WHEELS_BOOTSTRAP_COMPLETE",
        "AMENT_PREFIX_PATH",
        "PYTHONPATH",
    )
    own = {name: value for name, value in os.environ.items() if name not in inherited}
    return {
        **own,
        "PATH": f"{prefix}/bin:{own['PATH']}",
        **{name: str(value) for name, value in more.items()},
    }


def run(command, folder, environment):
    done = subprocess.run(
        ["bash", "-c", command],
        cwd=folder,
        env=environment,
        capture_output=True,
        text=True,
        timeout=1500,
    )
    assert done.returncode == 0, done.stdout[-3000:] + done.stderr[-3000:]
    return done.stdout


def lend_kernels(package):
    """Give an installed copy the checkout's kernels. numba checks them against the source."""
    for path in (ROOT / "prs_node").rglob("*.nb[ic]"):
        target = package / path.relative_to(ROOT / "prs_node")
        if not target.exists():
            target.parent.mkdir(exist_ok=True)
            shutil.copy(path, target)
