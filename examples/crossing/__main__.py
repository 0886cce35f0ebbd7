"""Runs a crowd's tracks, prs_node and a planner over DDS on this host, and saves an animation."""

from __future__ import annotations

import argparse
import os
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from rclpy.executors import SingleThreadedExecutor

from examples.crossing import crowd as crowds
from examples.crossing.animation import save_crossing
from examples.crossing.crowd import PERSON_RADIUS, ROBOT_RADIUS
from examples.crossing.launch import ros_with_node
from examples.crossing.mpc import HORIZON
from examples.crossing.planner_node import PLANNERS, PlannerNode
from examples.crossing.sampling import ARRIVED
from examples.crossing.world_node import SUBSTEPS, WorldNode
from prs_node import Forecaster, PrsError

_FRAMES = 100
_FORECASTS = {"horizon": HORIZON * crowds.STEP, "step": crowds.STEP, "margin": PERSON_RADIUS}
_AGES = {"stale_after": 0.6, "forget_after": 0.9}  # After one missed frame, and after two.


def main() -> None:
    """Cross once, and report."""
    parser = argparse.ArgumentParser(prog="python -m examples.crossing", description=__doc__)
    parser.add_argument("--crowd", type=Path, metavar="FILE", help="Rows of `frame id x y`.")
    parser.add_argument("--train", type=Path, metavar="FILE", help="Default: the later frames.")
    parser.add_argument("--output", type=Path, metavar="GIF", help="Default: crossing.gif.")
    parser.add_argument("--force", action="store_true", help="Replace an existing --output.")
    parser.add_argument(
        "--planner",
        choices=PLANNERS,
        default=PLANNERS[0],
        help="Default: sampling, a differential drive on `risk`. linear is on `constraints`.",
    )
    arguments = parser.parse_args()
    output = arguments.output or Path("crossing.gif")
    _check(output, arguments.force or not arguments.output, [arguments.crowd, arguments.train])
    crowd = crowds.load(arguments.crowd) if arguments.crowd else crowds.simulate(600, seed=1)
    start, goal = crowds.crossing_line(crowd)

    with tempfile.TemporaryDirectory() as folder:
        calibration = Path(folder, "calibration")
        _learn(crowds.load(arguments.train) if arguments.train else crowd[_FRAMES:], calibration)
        world = _cross(crowd[:_FRAMES], start, goal, calibration, arguments.planner)

    seconds = len(world.moments) * crowds.STEP / SUBSTEPS
    outcome = "reached" if _arrived(world, goal) else "had not reached"
    print(f"The robot {outcome} its goal after {seconds:.1f} s.")
    print(f"Its least clearance was {world.closest - ROBOT_RADIUS - PERSON_RADIUS:.2f} m.")
    save_crossing(world.moments, goal, output)
    print(f"The animation is in {output}.")


def _check(output: Path, replace: bool, inputs: list[Path | None]) -> None:
    folder = output.absolute().parent
    if output.is_dir() or not (folder.is_dir() and os.access(folder, os.W_OK)):
        raise PrsError(f"cannot write {output}: name a file in a folder that can be written to")
    if output.resolve() in [each.resolve() for each in inputs if each]:
        raise PrsError(f"{output} is an input; choose another name")
    if os.path.lexists(output) and not replace:
        raise PrsError(f"{output} exists; pass --force to replace it")


def _learn(crowd: crowds.Crowd, calibration: Path) -> None:
    """Leave the file that a node would have left after watching this crowd."""
    forecaster = Forecaster(**_FORECASTS)
    for frame, people in enumerate(crowd):
        positions = np.reshape(list(people.values()), (-1, 2))
        forecaster.observe(frame * crowds.STEP, list(people), positions)
    forecaster.save(calibration)


def _cross(
    crowd: crowds.Crowd, start: crowds.Floats, goal: crowds.Floats, calibration: Path, kind: str
) -> WorldNode:
    with ros_with_node({**_FORECASTS, **_AGES, "calibration_file": str(calibration)}) as node:
        executor, planner = SingleThreadedExecutor(), PlannerNode(goal, kind)
        world = WorldNode(crowd, start, float(np.arctan2(*(goal - start)[::-1])), planner)
        executor.add_node(planner)
        executor.add_node(world)
        while planner.shards.silent(time.monotonic()) or not world.tracks.get_subscription_count():
            if node.poll() is not None:
                raise PrsError("prs_node did not start")
            executor.spin_once(timeout_sec=0.1)
        world.begin()
        while not _arrived(world, goal) and not world.ended:
            executor.spin_once(timeout_sec=0.1)
    return world


def _arrived(world: WorldNode, goal: crowds.Floats) -> bool:
    return bool(np.hypot(*(world.position - goal)) <= ARRIVED)


if __name__ == "__main__":
    try:
        main()
    except PrsError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)
    except KeyboardInterrupt:
        sys.exit(130)
