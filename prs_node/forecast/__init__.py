"""From tracks to calibrated sets. Start at `pipeline.py`, which shows the method as named steps.

`model/` is what is fitted to past residuals: the mean, the scale, the shape and the size.
`conformal/` is the online feedback that holds the coverage. `forecaster.py` is the public class.
"""
