"""The search for the best route: a lattice with true outages, and a label search on it."""
