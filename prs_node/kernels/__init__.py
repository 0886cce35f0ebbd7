"""How kernels are compiled and run, and those that every stage uses."""
