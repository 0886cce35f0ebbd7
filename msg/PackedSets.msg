# All sets of one tick, in a few flat arrays. `Obstacles` reads it, in Python and in C++.
#
# The nesting is tracks (N), their sets (S), each set's convex parts (P), and each part's vertices
# (V). Every array of counts says how many of the next level's rows belong to each of its own.
# Lengths are metres. Arrays with several columns are stored row by row.

std_msgs/Header header  # Time of the tick, and the frame of the sets.
uint32 shard            # Index, from 0, of the node that sent this.
uint32 shards 1         # Number of nodes that share the tracks. The scene is whole with one message from each.
uint8 dimensions 2      # With 3, each set is a prism: its polygons times a range of z.
float64[] origin        # Latitude and longitude, in degrees, of the point (0, 0). Empty unless the input was in degrees.

string[] track_ids      # (N), ascending.
uint32[] set_counts     # (N), each at least 1.
float32[] footprints    # (N, 4): the object's length, width, yaw in radians, and height. A yaw of NaN means any yaw.

int64[] stamps          # (S): nanoseconds. The stamp of the newest input.
int64[] horizons        # (S): nanoseconds. The set describes the position this long after its stamp.
float32[] coverages     # (S): as in ReachableSet,
uint8[] guarantees      # (S): with its constants.
uint8[] statuses        # (S)
uint8[] joints          # (S): 1 where `coverage` holds for all of the track's joint sets at once.
float32[] margins       # (S): the margin and the widening.
uint32[] level_rows     # (S): the set's row of `levels`.
uint8[] part_counts     # (S), each at least 1. The set is the union of its parts.
float64[] z_ranges      # (S, 2): the lowest and the highest z of the set. These three are empty in 2-D.
float64[] z_centres     # (S): the likeliest z.
float32[] z_spreads     # (S): at the level 1, z lies within this of its centre.

float64[] centres       # (P, 2): the likeliest position in each part.
float32[] weights       # (P): the part's share of its set's probability.
float32[] spreads       # (P, 3): Sxx, Sxy and Syy, in square metres, of the ellipse v' S^-1 v <= 1.
float32[] skews         # (P, 2): from the centre to the middle of that ellipse.
uint8[] vertex_counts   # (P), each at least 3.
float64[] vertices      # (V, 2): counter-clockwise, from the part's centre. They include the footprint and the margin.

# How the probability falls off. Scaled about its centre by levels[j], a part's ellipse holds the
# share level_shares[j] of the part's probability for the object's position, without footprint and margin.
float32[] level_shares  # (L), ascending, between 0 and 1.
float32[] levels        # (rows, L), each row ascending and positive.
