# A convex polygon. A point is inside when it lies in every half-plane.

HalfPlane[] half_planes         # Half-plane i holds the edge from vertex i to vertex i + 1.
geometry_msgs/Point[] vertices  # Metres, counter-clockwise, with z = 0. The first is not repeated.
float64 area                    # Square metres.
