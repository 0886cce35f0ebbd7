"""Sets that hold where tracked objects really go, learned from what happens next."""
