"""The heuristic MINLP: sampled grid points, the model, its back ends and their process."""
