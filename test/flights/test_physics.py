"""Flights of a vehicle with inertia, in wind, with a noisy and late pose."""

import math

import numpy as np
import pytest
from worlds import detour_world

from uav_dq_nav import Navigator, load_scenario
from uav_dq_nav.simulation.flight import Simulation
from uav_dq_nav.simulation.judge import gap
from uav_dq_nav.simulation.optimum import find_optimum

BARN = {"no_fly.barn": [330, 40, 370, 40, 370, 100, 330, 100]}
PHYSICS = {
    "mission.max_accel": 3.0,
    "safety.margin": 8.0,
    "vehicle.max_accel": 3.0,
    "vehicle.wind": [3.0, 4.0],
    "vehicle.pose_noise": 1.0,
    "vehicle.latency": 0.2,
}


class Recorded(Navigator):
    def start(self, t):
        self.commands = [(0.0, 0.0, 0.0)]
        super().start(t)

    def decide(self, t):
        self.commands.append(super().decide(t))
        return self.commands[-1]


@pytest.mark.parametrize("limit", ["link.max_outage", "link.max_total_outage"])
def test_it_keeps_its_limits_and_comes_to_rest_at_the_goal(limit):
    mission = BARN | {limit: 8}
    scenario = detour_world(mission | PHYSICS)
    simulation, navigator = Simulation(scenario), Recorded(scenario.settings)
    for _ in range(2):
        result = simulation.fly(navigator)
        assert result.within_limits and not result.entered_zone
        commands = np.array(navigator.commands)
        assert np.linalg.norm(commands, axis=1).max() <= 10 + 1e-9
        assert np.linalg.norm(np.diff(commands, axis=0), axis=1).max() <= 3 * 0.5 + 1e-9
    assert gap(result, find_optimum(detour_world(mission)).result.time) < 0.3
    assert not commands[-1].any()
    before, last = result.track[-2:]
    speed = math.dist(before[1:], last[1:]) / (last[0] - before[0])
    assert speed <= 3 * 0.5 + 1, "one decision's braking, and the 1 m/s that the wind drifts it"


def test_it_arrives_in_a_wind_that_the_vehicle_does_not_cancel():
    """Standing still then takes a command of 5 m/s, which never comes near zero."""
    scenario = detour_world(PHYSICS | {"vehicle.wind_rejection": 0.0, "mission.timeout": 120})
    result = Simulation(scenario).fly(Navigator(scenario.settings))
    (before, *from_place), (now, *place) = result.track[-2:]
    assert result.valid
    assert math.dist(from_place, place) / (now - before) < 2.5


def first_flight_on_map1(limits, seed):
    scenario = load_scenario("map1", PHYSICS | limits)
    return Simulation(scenario, seed).fly(Navigator(scenario.settings, seed))


def test_a_swerve_at_speed_is_no_way_out_of_a_gap_that_it_would_slide_through():
    assert first_flight_on_map1({"mission.timeout": 90}, 4).within_limits
