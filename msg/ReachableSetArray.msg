# The node's output: every live set, on every tick, also when there is none.

std_msgs/Header header  # Time of the tick, and the frame of the input.
ReachableSet[] sets     # Ordered by track_id, then by horizon.
uint32 shard            # Index, from 0, of the node that sent this.
uint32 shards 1         # Number of nodes that share the tracks. The scene is whole with one message from each.
