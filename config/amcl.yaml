# Where the robot itself may be, from AMCL's particles. Launch with topic:=/particle_cloud,
# or with topic:=/amcl_pose for its covariance.
/**:
  ros__parameters:
    coverage: 0.95
    # Resampled particles are not independent, so only their own share can be claimed.
    guarantee: empirical
    # A lost filter has several modes.
    max_polygons: 3
    # AMCL is silent until the robot has turned by update_min_a (0.2 rad) or moved by update_min_d
    # (0.25 m) along either axis of odom. So the robot gets 1.42 * update_min_d from its last cloud
    # unseen, plus its way until the next scan is processed: here 0.2 s at 0.5 m/s.
    margin: 0.46
    # With that margin the last set holds for as long as the robot stands. A dead AMCL looks the
    # same: lower stale_after to see silence in the status. The set stays either way.
    stale_after: 86400.0
    forget_after: 0.0
