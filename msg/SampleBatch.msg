# Samples of one uncertain position. They feed the set keyed by (track_id, horizon).

string track_id                      # Name of the object, up to 256 bytes of UTF-8. May be empty.
builtin_interfaces/Duration horizon  # The samples describe the position this long after the header's stamp.
bool replace                         # True: they replace the set's samples. False: they join its window.
float64[] x                          # Metres, in the header's frame.
float64[] y                          # Metres, in the header's frame. As long as x.
float64[] weights                    # No unit, not negative, as long as x. Empty: all samples weigh the same.
