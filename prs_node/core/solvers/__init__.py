"""From a density to the shape of a polygon."""
