"""A robot crosses a crowd: a predictor, prs_node and a model-predictive planner."""
