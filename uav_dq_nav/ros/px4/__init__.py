"""The adapter for PX4 over uXRCE-DDS."""
