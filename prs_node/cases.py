"""The reference distributions, under their released path."""

from prs_node.simulation.distributions import SHAPES, fan, two_modes

__all__ = ["SHAPES", "fan", "two_modes"]
