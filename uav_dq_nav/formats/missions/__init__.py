"""Routes as files for other programs."""
