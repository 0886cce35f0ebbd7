# The node's input: samples for any number of objects and horizons.

std_msgs/Header header  # When the samples were drawn (zero: on arrival), and their frame.
SampleBatch[] batches   # One batch for each object and horizon.
