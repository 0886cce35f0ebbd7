# All objects that are seen at one time. The node forecasts them, and learns from where they go.

std_msgs/Header header  # When they were seen (zero: on arrival), and their frame.
Track[] tracks
