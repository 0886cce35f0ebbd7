"""Runs predictor, prs_node and planner over DDS on this host, and saves an animation."""

from __future__ import annotations

import argparse
import sys
import time
from pathlib import Path

import numpy as np
from rclpy.executors import SingleThreadedExecutor

from examples.crossing import crowd as crowds
from examples.crossing.animation import save_crossing
from examples.crossing.mpc import PERSON_RADIUS, ROBOT_RADIUS
from examples.crossing.planner_node import PlannerNode
from examples.crossing.prediction import Predictor
from examples.crossing.predictor_node import PredictorNode
from examples.crossing.world_node import SUBSTEPS, WorldNode
from prs_node import PrsError
from prs_node.formats.atomic import check_output
from prs_node.ros.child import child, node_command
from prs_node.ros.local import keep_on_this_host
from prs_node.ros.run import running

_FRAMES = 100
_PARAMETERS = {
    "solver": "descent",
    "guarantee": "marginal",
    "margin": PERSON_RADIUS,
    "rate": 25.0,
    "stale_after": 0.6,
    "forget_after": 0.9,
}


def main() -> None:
    """Cross once, and report."""
    parser = argparse.ArgumentParser(prog="python -m examples.crossing", description=__doc__)
    parser.add_argument("--crowd", type=Path, metavar="FILE", help="Rows of `frame id x y`.")
    parser.add_argument("--train", type=Path, metavar="FILE", help="Default: the crowd itself.")
    parser.add_argument("--output", type=Path, metavar="GIF", help="Default: crossing.gif.")
    parser.add_argument("--force", action="store_true", help="Replace an existing --output.")
    arguments = parser.parse_args()
    output = arguments.output or Path("crossing.gif")
    check_output(output, force=arguments.force or not arguments.output, source=arguments.crowd)
    crowd = crowds.load(arguments.crowd) if arguments.crowd else crowds.simulate(600, seed=1)
    predictor = Predictor(crowds.load(arguments.train) if arguments.train else crowd)
    start, goal = crowds.crossing_line(crowd)

    apart = keep_on_this_host()
    with child(node_command(_PARAMETERS, *apart, "--log-level", "warn")) as node, running(apart):
        executor = SingleThreadedExecutor()
        predicting, planner = PredictorNode(predictor), PlannerNode(goal)
        executor.add_node(planner)
        while (
            planner.shards.silent(time.monotonic())
            or not predicting.publisher.get_subscription_count()
        ):
            if node.poll() is not None:
                raise PrsError("prs_node did not start")
            executor.spin_once(timeout_sec=0.1)
        world = WorldNode(crowd[:_FRAMES], start, predicting, planner)
        executor.add_node(world)
        while not (arrived := np.hypot(*(world.position - goal)) < 0.3) and not world.ended:
            executor.spin_once(timeout_sec=0.1)

    seconds = len(world.moments) * crowds.STEP / SUBSTEPS
    print(
        f"The robot {'reached' if arrived else 'had not reached'} its goal after {seconds:.1f} s."
    )
    print(f"Its least clearance was {world.closest - ROBOT_RADIUS - PERSON_RADIUS:.2f} m.")
    save_crossing(world.moments, goal, output)
    print(f"The animation is in {output}.")


if __name__ == "__main__":
    try:
        main()
    except PrsError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)
    except KeyboardInterrupt:
        sys.exit(130)
