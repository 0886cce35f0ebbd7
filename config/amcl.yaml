# Where the robot itself may be, from AMCL's particles. Launch with topic:=/particle_cloud,
# or with topic:=/amcl_pose for its covariance.
/**:
  ros__parameters:
    coverage: 0.95
    # Resampled particles are not independent, so only their own share can be claimed.
    guarantee: empirical
    # A lost filter has several modes.
    max_polygons: 3
    solver: descent
    # AMCL publishes only while the robot moves, and the last set stays true while it stands.
    stale_after: 86400.0
    forget_after: 0.0
