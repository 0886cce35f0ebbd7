"""What a planner calls. It needs neither the fit nor ROS, and only `Obstacles` loads numba."""

from prs_node.planning.half_planes import separate
from prs_node.planning.results import from_msg

__all__ = ["from_msg", "separate"]
