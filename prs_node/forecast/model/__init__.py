"""What is fitted to past residuals: the mean, the scale, the shape and the size of a set."""
