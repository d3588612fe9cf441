"""Observations in, velocity out: the navigator, its mission and its controller."""
