# For Nav2, not for prs_node: merge this into your Nav2 parameters. It needs Nav2 1.3.12 or later.
# Both lists are Nav2's stock ones with our entry added. Keep every entry that yours have.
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

# Optional. The monitor stops the robot while this source has never been heard.
collision_monitor:
  ros__parameters:
    observation_sources: ["scan", "reachable_sets"]
    reachable_sets:
      type: polygon
      topic: /reachable_sets/polygons
      source_timeout: 1.0
