# The points (x, y) with a*x + b*y <= c.

float64 a  # No unit. x part of the outward normal; (a, b) has unit length.
float64 b  # No unit. y part of the outward normal.
float64 c  # Metres. Signed distance of the edge from the frame's origin, along the normal.
