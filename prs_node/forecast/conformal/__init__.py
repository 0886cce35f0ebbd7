"""Online conformal prediction: issued sets wait for their outcomes, and misses grow the next."""
