"""Keeps the DDS traffic of demos, tests and benchmarks on this host."""

import os

from prs_node.ros.compat import LOCAL_ONLY


def keep_on_this_host() -> list[str]:
    """Give this process and its children a DDS domain on this host. Call it before ROS starts.

    A robot's own nodes may happen to use that domain, so this returns the ROS arguments of a
    namespace that nobody else has.
    """
    os.environ.update(LOCAL_ONLY)
    os.environ["ROS_DOMAIN_ID"] = str(1 + os.getpid() % 100)
    for name in ("ROS_STATIC_PEERS", "ROS_DISCOVERY_SERVER"):
        os.environ.pop(name, None)
    return ["--ros-args", "-r", f"__ns:=/prs_{os.getpid()}"]
