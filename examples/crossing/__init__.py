"""A robot crosses a crowd: tracks, prs_node and a planner."""
