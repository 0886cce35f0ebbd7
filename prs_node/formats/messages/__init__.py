"""ROS messages to and from their serialised bytes."""
