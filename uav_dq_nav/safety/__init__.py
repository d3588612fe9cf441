"""The outage that a flight has spent, and which moves are allowed."""
