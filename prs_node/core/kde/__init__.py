"""From samples to a density on a grid, and its probabilistic reachable set."""
