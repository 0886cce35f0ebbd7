"""One set fed by a stream: its window of samples, and the grid that follows the window."""
