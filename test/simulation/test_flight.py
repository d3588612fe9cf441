"""The flight loop, on short and easy missions."""

import math

import numpy as np
import pytest
from worlds import station_world

from uav_dq_nav.errors import InputError
from uav_dq_nav.navigation.navigator import Navigator
from uav_dq_nav.simulation.flight import Simulation
from uav_dq_nav.simulation.judge import gap


def test_a_seed_repeats_its_flights_and_a_station_goes_dark_on_time():
    noisy = {"radio.fading": "rayleigh", "vehicle.pose_noise": 0.5, "radio.dark_from.a": 2}
    world = station_world(noisy | {"learner.kind": "tabular", "mission.timeout": 10})

    def run(seed):
        simulation, navigator = Simulation(world, seed), Navigator(world.settings, 0)
        return [simulation.fly(navigator) for _ in range(2)]

    first, second = run(1)
    assert (first.outcome, first.time, first.total_outage) == ("timeout", 10, 0)
    assert (second.flight, second.total_outage) == (2, 10)
    assert second.track[0].tolist() == [0, 20, 50]
    assert first.step_ms_p99 > 0
    assert np.array_equal(second.track, run(1)[1].track)
    assert not np.array_equal(second.track, run(2)[1].track)


def test_a_battery_that_the_navigator_is_not_told_of_is_refused():
    with pytest.raises(InputError, match=r"vehicle\.endurance: needs mission\.endurance"):
        Simulation(station_world({"vehicle.endurance": 60}))


def test_a_result_carries_what_the_navigator_counted():
    changes = {"learner.kind": "tabular", "mission.timeout": 5, "radio.dark_from.a": 1}
    world = station_world(changes)
    navigator = Navigator(world.settings)
    result = Simulation(world).fly(navigator)
    assert result.counted_total_outage == navigator.status.total_outage > 4
    assert result.counted_longest_outage == navigator.status.longest_outage


def test_a_flight_to_a_goal_given_at_run_time_is_judged_by_that_goal():
    world = station_world({"radio.modem": "lte", "link.report_delay": 1})
    navigator = Navigator(world.settings)
    navigator.set_goal(60, 50)
    result = Simulation(world).fly(navigator)
    assert result.valid
    assert math.dist(result.track[-1, 1:], (60, 50)) <= 5
    assert gap(result, 16) == math.inf
    assert result.headings == navigator.status.headings > 0


def test_on_a_battery_that_is_worse_than_told_the_flight_returns_with_its_reserve():
    battery = {"mission.endurance": 600, "vehicle.endurance": 90, "mission.on_abort": "return"}
    world = station_world(
        battery | {"area": [0, 30, 900, 70], "mission.goal": [880, 50], "mission.dt": 1}
    )
    result = Simulation(world).fly(Navigator(world.settings))
    assert (result.outcome, result.faults, result.valid) == ("returned", [], False)
    assert result.track[:, 1].max() > 30
    assert result.battery_left == pytest.approx(1 - result.time / 90)


def test_a_flight_that_the_battery_cannot_finish_is_not_flown():
    world = station_world({"mission.endurance": 5})
    result = Simulation(world).fly(Navigator(world.settings))
    assert (result.outcome, result.time, result.battery_left) == ("aborted", 0, 1)
    assert "not started" in result.reason
