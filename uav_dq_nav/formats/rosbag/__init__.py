"""ROS bags and the messages in them, read and written without ROS."""
