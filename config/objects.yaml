# People or vehicles, from a tracker's or a detector's list of objects. The node predicts each
# one's path, and learns from the later lists how large the sets must be. If the list is in a frame
# that moves, launch with target_frame:=odom. In map, the localiser's jumps look like motion, and
# enlarge the sets.
/**:
  ros__parameters:
    coverage: 0.9
    horizon: 3.0
    step: 0.5
    # Follow the list's ids, or link by position where it has none.
    link: auto
    # Objects that have a size grow by it. For a list of bare points, put their radius in margin.
    footprint: true
    margin: 0.0
    # For lists at 5 Hz or more. A stale set leaves Nav2's grid, so a few missed detections must
    # not make it stale.
    stale_after: 1.0
    forget_after: 2.0
