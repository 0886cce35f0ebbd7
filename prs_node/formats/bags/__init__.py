"""ROS 1 and ROS 2 bags: MCAP, sqlite3 and ROS 1 files, whole, split or damaged."""
