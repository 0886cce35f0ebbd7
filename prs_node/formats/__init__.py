"""Serialised messages, bags and tables, read and written without ROS."""
