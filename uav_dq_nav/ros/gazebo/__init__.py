"""The adapter and the world for Gazebo."""
