"""From a shape to a set with a guarantee."""
