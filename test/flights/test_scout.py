"""Patchy worlds in which the straight way is too dear, and the map cannot say where another is."""

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter
from shapely.geometry import LineString, Point
from worlds import grid_world

from uav_dq_nav import Navigator, train
from uav_dq_nav.simulation.flight import Simulation

LAYOUT = {"area": [0, 0, 400, 300], "mission.start": [40, 150], "mission.goal": [360, 150]}
X, Y = np.arange(0, 401, 4.0), np.arange(0, 301, 4.0)
WINDING = [(40, 150), (120, 150), (120, 250), (200, 250), (200, 50), (290, 50), (290, 150)]


def corridor_world(folder, corners, changes, seed=0):
    """Rough ground that is covered only within about 16 m of a line."""
    line = LineString([*corners, LAYOUT["mission.goal"]])
    off_line = np.array([[line.distance(Point(x, y)) for y in Y] for x in X])
    patches = gaussian_filter(np.random.default_rng(seed).standard_normal(off_line.shape), 2)
    level = np.maximum(4 - off_line / 4, -4) + patches / patches.std()
    return grid_world(folder, LAYOUT | changes, x=X, y=Y, sinr_db=level[None])


@pytest.mark.parametrize("limit", [{"link.max_outage": 4}, {"link.max_total_outage": 8}])
def test_it_feels_its_way_along_a_winding_corridor_and_then_keeps_to_it(tmp_path, limit):
    results = train(corridor_world(tmp_path, WINDING, limit | {"learner.exploring_flights": 0}), 12)
    assert all(result.within_limits for result in results)
    assert all(result.valid for result in results[-2:])
    assert results[-1].time < 72  # the corridor's middle line takes that long


def test_a_flight_that_gives_up_holds_in_coverage_and_says_why(tmp_path):
    scenario = corridor_world(tmp_path, WINDING, {"link.max_total_outage": 3})
    simulation, navigator = Simulation(scenario), Navigator(scenario.settings)
    simulation.fly(navigator)
    result = simulation.fly(navigator)
    assert (result.outcome, result.within_limits) == ("aborted", True)
    assert result.reason.startswith("no safe route was found")
    assert result.level[-1] >= 0


def test_it_does_not_wait_at_a_start_that_has_lost_its_coverage(tmp_path):
    limit = {"link.max_outage": 4}
    scenario = corridor_world(tmp_path, WINDING, limit)
    navigator = Navigator(scenario.settings)
    Simulation(scenario).fly(navigator)
    shortened = corridor_world(tmp_path, WINDING[1:], limit)
    result = Simulation(shortened).fly(Navigator(scenario.settings, memory=navigator.memory))
    assert result.outcome != "timeout"
