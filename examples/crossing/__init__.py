"""A robot crosses a crowd: tracks, prs_node and a model-predictive planner."""
