# People's predicted paths. The tracker sends one SampleBatchArray per cycle, with one replacing
# batch for each person and horizon. Row i of all of a person's batches is one sampled path.
/**:
  ros__parameters:
    input_type: prs_node/msg/SampleBatchArray
    rate: 20.0
    time_budget: 0.04
    # The coverage holds for a person's whole path, not for each step alone.
    joint: true
    # A person's radius.
    margin: 0.3
    stale_after: 0.3
    forget_after: 1.0
