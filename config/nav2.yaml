# For Nav2, not for prs_node: merge this into your Nav2 parameters.
# Both lists are Nav2's stock ones with our entry added. Keep every entry that yours have.

# The layer needs Jazzy's Nav2 from 1.3.12 on, or Nav2 1.5. Humble and Kilted's 1.4.2 will not do.
# On 1.5, each grid makes the controller wait for the costmap's next update, so raise the costmap's
# update_frequency to the controller's frequency.
local_costmap:
  local_costmap:
    ros__parameters:
      # In a costmap that does not roll, the layer would resize the costmap to our grid.
      rolling_window: true
      # Without this, the grid's free cells erase real obstacles.
      use_maximum: true
      # Without this, future steps count as free.
      trinary_costmap: false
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
