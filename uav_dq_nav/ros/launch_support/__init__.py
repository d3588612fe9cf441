"""What the launch files and `uav-dq-nav sim` start, and how."""
