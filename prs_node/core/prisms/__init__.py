"""Sets in three dimensions: a polygon from the planar stages, times a range of z."""
