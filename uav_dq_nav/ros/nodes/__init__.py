"""The navigator node, and the two nodes that simulate its world."""
