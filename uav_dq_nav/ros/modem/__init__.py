"""The node that reports what a real modem hears."""
