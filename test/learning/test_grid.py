"""The nodes that the tables are kept for, and the ways between them."""

import numpy as np
from worlds import station_world

from uav_dq_nav.learning.grid import Grid
from uav_dq_nav.safety.geofence import Geofence


def test_the_way_to_a_refuge_is_straight_or_goes_round_a_zone():
    settings = station_world({"no_fly.mast": [90, 30, 110, 30, 110, 70, 90, 70]}).settings
    grid, position = Grid(settings, 16), np.array([125.0, 50, 100])
    near, beyond = np.array([[150.0, 60, 100], [75.0, 50, 100]])
    assert grid.waypoints(position, near).tolist() == [near.tolist()]
    way = grid.waypoints(position, beyond)
    assert len(way) > 1 and way[-1].tolist() == beyond.tolist()
    assert Geofence(settings).allows(position, *way)
