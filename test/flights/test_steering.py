"""In open coverage, a flight has no bends that the mission does not ask for."""

import math

import numpy as np
import pytest
from worlds import station_world

from uav_dq_nav import train


@pytest.mark.parametrize(("headings", "degrees"), [(8, 0), (16, 22.5), (32, 11.25), (32, 33.75)])
def test_a_goal_that_lies_on_a_heading_is_flown_to_in_a_straight_line(headings, degrees):
    """The first flight swerves once, to hear which side the station is on. Only 0° is also the
    direction of a move on the lattice."""
    goal = 10 + 140 * np.array([math.cos(math.radians(degrees)), math.sin(math.radians(degrees))])
    mission = {"mission.start": [10, 10], "mission.goal": goal.tolist()}
    first, second = train(station_world(mission | {"learner.headings": headings}), 2)
    assert first.time_to_centre < 14 + 2
    assert second.time_to_centre == pytest.approx(14, abs=0.02)
