"""Samples in, sets out. It knows no stamps and no I/O. `pipeline.run` is the method."""
