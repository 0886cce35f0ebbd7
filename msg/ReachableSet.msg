# Where one object is at stamp + horizon, with a stated probability.

uint8 GUARANTEE_EMPIRICAL=0  # Holds the share `coverage` of the given samples' weight.
uint8 GUARANTEE_MARGINAL=1   # Holds a new sample with probability `coverage`, on average over fits.
uint8 GUARANTEE_PAC=2        # True coverage is at least `coverage`, with probability `confidence`.
uint8 GUARANTEE_OBSERVED=3   # In the long run, the share `coverage` of observed positions lies in the sets issued for them.

uint8 METHOD_BOX=0      # The axis-aligned bounding box of the probabilistic reachable set.
uint8 METHOD_DESCENT=1  # Area descent on the density.
uint8 METHOD_MINLP=2    # The mixed-integer heuristic.

uint8 STATUS_OK=0           # The coverage that was asked for is certified.
uint8 STATUS_FEW_SAMPLES=1  # Too few samples: `coverage` is lower than was asked for.
uint8 STATUS_STALE=2        # No input for `stale_after` seconds: the object may have moved.

string track_id                      # Name of the object. Empty for standard input types.
builtin_interfaces/Time stamp        # Stamp of the newest input.
builtin_interfaces/Duration horizon  # The set describes the position this long after `stamp`.
ConvexPolygon[] polygons             # The set is their union. There is at least one.
float64 coverage                     # Probability, 0 to 1, that is certified.
float64 confidence                   # Probability, 0 to 1, that `coverage` holds. NaN unless the guarantee is PAC.
float64 observed_coverage            # Share, 0 to 1, of recent samples inside the set issued before them. NaN: unknown.
float64 margin                       # Metres added on every side by the `margin` parameter.
float64 widening                     # Metres added on every side because new samples missed too often.
uint32 sample_count                  # Number of samples used; with GUARANTEE_OBSERVED, of outcomes learned from.
uint8 guarantee                      # One of GUARANTEE_*: what `coverage` means.
uint8 method                         # One of METHOD_*: the stage that gave the shape.
uint8 status                         # One of STATUS_*.
uint32 dropped_count                 # Number of samples left out because they were not finite.
float64 area                         # Square metres, of the union.
bool joint                           # True: `coverage` holds for all of this track's joint sets at once.
