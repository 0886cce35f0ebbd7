# For Nav2, not for prs_node: merge this into your Nav2 parameters. docs/nav2.md explains it.
# Each list is Nav2's stock one with our entry added. Keep every entry that yours have.

# The critic steers round where people will be. It needs the MPPI controller and a colcon build.
controller_server:
  ros__parameters:
    # Seconds for which the robot stands and waits, rather than abort, while someone is too close.
    failure_tolerance: 3.0
    # And for which it may wait for a gap in a crowd.
    progress_checker:
      movement_time_allowance: 20.0
    FollowPath:
      critics: [
        "ConstraintCritic", "CostCritic", "GoalCritic", "GoalAngleCritic", "PathAlignCritic",
        "PathFollowCritic", "PathAngleCritic", "PreferForwardCritic", "ReachableSetsCritic"]
      ReachableSetsCritic:
        cost_weight: 400.0
        discount: 0.8
        margin: 0.08
        look_ahead: 4.5
      # With the stock spread and cost of control, too few rollouts swerve.
      vx_std: 0.25
      wz_std: 1.2
      gamma: 0.003
      # The robot may leave the path, and is drawn more strongly along it and to the goal.
      PathAlignCritic:
        cost_weight: 2.0
      PathFollowCritic:
        cost_weight: 11.0
      GoalCritic:
        cost_weight: 12.0
      # It turns aside rather than back away, which only puts a contact off.
      PreferForwardCritic:
        cost_weight: 15.0
      # It may pass through a person's inflation. Hitting a wall still costs more than any risk.
      CostCritic:
        cost_weight: 1.5
        collision_cost: 10000000.0

# The layer marks where people are now. It needs Jazzy's Nav2 from 1.3.12 on, or Nav2 1.5.
# On 1.5, each grid makes the controller wait for the costmap's next update, so raise the costmap's
# update_frequency to the controller's frequency.
local_costmap:
  local_costmap:
    ros__parameters:
      # In a costmap that does not roll, the layer would resize the costmap to our grid.
      rolling_window: true
      # Nav2 aborts when the path is outside the costmap, so a robot that dodges needs room.
      width: 6
      height: 6
      # Without this, the grid's free cells erase real obstacles.
      use_maximum: true
      # The grid's future sets count as free, because the critic weighs them at their own times.
      # Without the critic, set this to false.
      trinary_costmap: true
      # With unknown space tracked, a set in it would stay unknown.
      track_unknown_space: false
      # Before the inflation layer, so that lethal cells grow by the robot's radius.
      plugins: ["voxel_layer", "reachable_sets_layer", "inflation_layer"]
      reachable_sets_layer:
        plugin: "nav2_costmap_2d::StaticLayer"
        map_topic: /reachable_sets/keepout
        map_subscribe_transient_local: true

# From Nav2 1.3 on, the monitor stops the robot while this source is silent. Older ones ignore it.
collision_monitor:
  ros__parameters:
    observation_sources: ["scan", "reachable_sets"]
    reachable_sets:
      type: pointcloud
      topic: /reachable_sets/points
      # Never 0: a dead node would then no longer stop the robot.
      source_timeout: 1.0
      # Sets have no height, so take the points on any floor and under any sensor.
      min_height: -10000.0
      max_height: 10000.0
