"""Two shards in two network namespaces. The namespaces reach each other and nothing else."""

from __future__ import annotations

import os
import shutil
import subprocess
import sys
from contextlib import ExitStack

from benchmarks.common import ROOT, print_table
from benchmarks.rig import Rig, crowd_messages
from prs_node.ros.child import child, node_command
from prs_node.ros.run import running

_ADDRESSES = ("10.213.0.1", "10.213.0.2")


def run() -> None:
    """Print the crowd's figures for one node and for two."""
    if os.geteuid() or not shutil.which("ip"):
        print("\nLeft out: shards in network namespaces, which need root and iproute2.")
        return
    names = [f"prs{os.getpid()}{side}" for side in "ab"]
    with ExitStack() as stack:
        for name in names:
            if subprocess.run(["ip", "netns", "add", name]).returncode:
                print("\nLeft out: shards, because no network namespace can be made here.")
                return
            stack.callback(_ip, "netns", "delete", name)
        _ip(
            "-n", names[0], "link", "add", "wire", "type", "veth", "peer", "wire", "netns", names[1]
        )
        for name, address in zip(names, _ADDRESSES, strict=True):
            _ip("-n", name, "address", "add", f"{address}/30", "dev", "wire")
            for link in ("lo", "wire"):
                _ip("-n", name, "link", "set", link, "up")
        rows = [_measure(names, hosts) for hosts in ([0], [1], [0, 1])]
    header = ("nodes", "ticks with new sets", "past the box", "input to output", "99th percentile")
    print_table("The crowd at 10 Hz, sent from host A", header, rows)


def _ip(*arguments: str) -> None:
    subprocess.run(["ip", *arguments], check=True)


def _on(names: list[str], host: int, command: list[str]) -> list[str]:
    """Discovery stays at LOCALHOST, and the other namespace is a static peer."""
    variables = [
        "ROS_AUTOMATIC_DISCOVERY_RANGE=LOCALHOST",
        f"ROS_STATIC_PEERS={_ADDRESSES[1 - host]}",
    ]
    return ["ip", "netns", "exec", names[host], "env", *variables, *command]


def _measure(names: list[str], hosts: list[int]) -> list[str]:
    with ExitStack() as stack:
        for shard, host in enumerate(hosts):
            parameters = {"shard": shard, "shards": len(hosts)}
            command = node_command(
                parameters, "--log-level", "error", "-r", f"__node:=shard_{shard}"
            )
            stack.enter_context(child(_on(names, host, command)))
        load = _on(names, 0, [sys.executable, "-m", "benchmarks.shards", str(len(hosts))])
        figures = subprocess.run(
            load, cwd=ROOT, stdout=subprocess.PIPE, text=True, check=True
        ).stdout
    return [" and ".join(f"one on {'AB'[host]}" for host in hosts), *figures.splitlines()]


def _load(shards: int) -> None:
    with running():
        rig = Rig()
        rig.until(lambda: rig.ticks and rig.publisher.get_subscription_count() == shards)
        rig.listen(1)
        rig.load(crowd_messages(), 10, 8)
        print(*rig.crowd_figures(shards), sep="\n")


if __name__ == "__main__":
    _load(int(sys.argv[1]))
