# Every parameter, at its default. Copy this file and keep the lines that you change.
/**:
  ros__parameters:
    # Probability that the set must hold. A number above 0 and below 1.
    coverage: 0.9
    # Most half-planes per polygon. A box always has 4. A whole number from 3 to 16.
    sides: 4
    # pac: true coverage reaches `coverage` with probability `confidence`. marginal: it does so on
    # average. empirical: the set holds that share of the given samples; weighted samples get this.
    # One of pac, marginal, empirical.
    guarantee: pac
    # Probability that a pac guarantee holds. A number above 0 and below 1.
    confidence: 0.95
    # auto: the descent; the node also runs the MINLP behind its ticks. anytime: box, descent, then
    # the MINLP in the time left; the smallest wins. minlp: the MINLP, else the box. descent: no
    # MINLP, and repeatable. box: the axis-aligned bounding box. One of auto, anytime, minlp,
    # descent, box.
    solver: auto
    # Solver of the MINLP. HiGHS runs when Gurobi is missing, unlicensed or refuses the model. One
    # of auto, gurobi, highs.
    backend: auto
    # Seconds for one call or tick, all sets together. 0 gives the box. A number from 0 to 86400.
    time_budget: 0.05
    # Metres added on every side, such as the object's radius. A number from 0 to 1000000.
    margin: 0.0
    # Above 1, the set may be a union of polygons when that is clearly smaller. A whole number from
    # 1 to 8.
    max_polygons: 1
    # With 3, positions have a z, and each set is a prism: a polygon times a range of z. A whole
    # number from 2 to 3.
    dimensions: 2
    # Certify all horizons of a track together.
    joint: false
    # Cells per axis of the density grid. A whole number from 8 to 512.
    grid: 64
    # Kernel standard deviation in metres. 0 chooses it from the data. A number from 0 to 1000000.
    bandwidth: 0.0
    # Newest samples kept per set while accumulating. A whole number from 1 to 1000000.
    window: 1000
    # Also forget samples this many seconds older than the newest. 0 is off. A number from 0 to
    # 31536000.
    window_duration: 0.0
    # While accumulating, widen the set when new samples miss it too often.
    adapt: true
    # Seeds the split and the MINLP's point sampling. A whole number from 0 to 9223372036854775807.
    seed: 0
    # Seconds ahead of a track's last set. A number from 0.01 to 3600.
    horizon: 3.0
    # Seconds between a track's sets. A number from 0.01 to 3600.
    step: 0.5
    # ids: trust the input's ids. nearest: link detections by position. auto: ids, unless there are
    # none or they plainly do not follow objects. One of auto, ids, nearest.
    link: auto
    # Grow each set by its object's size, where the input gives one.
    footprint: true
    # Metres a second. A forecast's set reaches at least this times its horizon from its centre, in
    # every direction. A number from 0 to 10000.
    min_growth: 0.0
    # Ticks per second. A number from 0.01 to 1000.
    rate: 10.0
    # The live node answers a replacing message or an object list at once. Ticks then come at least
    # at `rate`, and at most twice as often.
    tick_on_input: true
    # Type of the input topic. auto takes it from the publisher.
    input_type: auto
    # Whether new samples join a set's window or replace it. auto: a SampleBatch says for itself,
    # clouds and covariances replace, single points accumulate. One of auto, accumulate, replace.
    update: auto
    # Seconds without input before a set's status is stale. A number from 0 to 31536000.
    stale_after: 1.0
    # Seconds without input before a set is dropped. 0 is never. A number from 0 to 31536000.
    forget_after: 5.0
    # Configure and activate without a lifecycle manager.
    autostart: true
    # This node serves the tracks whose hash modulo shards is this. A whole number from 0 to 1023.
    shard: 0
    # Number of nodes that share the tracks. A whole number from 1 to 1024.
    shards: 1
    # Frame of the markers, polygons and density while the input has named none.
    default_frame: map
    # Transform all input into this frame, at its stamp. Empty: no tf.
    target_frame: ""
    # Latitude and longitude of the point (0, 0), for input in degrees, such as "47.38,8.54". x is
    # east and y north, in metres. Empty: near the first position.
    origin: ""
    # Seconds that a message may wait for its transform. A number from 0 to 60.
    transform_timeout: 0.2
    # Where an unknown type keeps its objects, such as `objects=agents, position=pose.position`.
    # Empty: find them, if that is unambiguous.
    fields: ""
    # What was learned from outcomes is read from here at the start, and written at intervals and at
    # the end.
    calibration_file: ""
    # Metres per cell of the costmap that reads the keep-out grid. A number from 0.001 to 1000.
    keepout_resolution: 0.05
    # Sets more than this many seconds ahead are left out of the keep-out grid. A number from 0 to
    # 86400.
    keepout_horizon: 60.0
    # Sets up to this many seconds ahead are lethal in the keep-out grid. A number from 0 to 86400.
    lethal_horizon: 0.0
    # Most keep-out grids per second: the costmap's `update_frequency`. A number from 0.01 to 1000.
    keepout_rate: 5.0
    # Sets up to this many seconds ahead are obstacles for Nav2's collision monitor. Each track's
    # first set always is. A number from 0 to 86400.
    monitor_horizon: 0.0
