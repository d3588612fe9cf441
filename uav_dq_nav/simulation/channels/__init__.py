"""The true radio levels of a simulated world."""
