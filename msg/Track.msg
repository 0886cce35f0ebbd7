# One object, as a tracker or a detector sees it. Only x and y are needed.

string track_id          # Name of the object, up to 256 bytes of UTF-8. Empty: a detection, linked by its position.
string label             # Kind of object, such as "person". Kinds with enough outcomes are calibrated apart.
float64 x                # Metres, in the header's frame.
float64 y                # Metres, in the header's frame.
float64 yaw              # Radians, counter-clockwise from x: the direction of `length`.
float64 length           # Metres. 0, with a width of 0: a point.
float64 width            # Metres.
float64[<=2] velocity    # Metres per second along x and y of the header's frame. Empty: unknown.
float64[<=4] covariance  # Square metres, of the position: xx, xy, yx, yy. Empty: unknown.
