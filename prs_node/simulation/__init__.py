"""The crowds and distributions that demos, tests and benchmarks share."""
