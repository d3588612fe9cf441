"""The outage limits hold where the map is wrong, and otherwise cost nothing."""

import math

import pytest
from drone import Drone
from worlds import detour_world, station_world

from uav_dq_nav import State, train

LIMITS = pytest.mark.parametrize("limit", ["link.max_outage", "link.max_total_outage"])


def hole(begins, ends):
    """A level that gives no warning: flat, then down to -6 dB across the whole field."""
    return lambda x, y: min(max(abs(x - (begins + ends) / 2) - (ends - begins) / 2, -6.0), 6.0)


def spent(drone, limit):
    """The true outage, which the navigator's own count may not be under."""
    is_t1, status = limit == "link.max_outage", drone.status
    true = (max if is_t1 else sum)(drone.outages)
    assert (status.longest_outage if is_t1 else status.total_outage) >= true - 0.15
    return true


@LIMITS
def test_it_turns_back_in_time_from_a_hole_too_wide_to_cross(limit):
    drone = Drone({limit: 4}, hole(70, 150)).take_off()
    status = drone.fly_on()
    assert status.state is State.ABORTED
    assert 0 < spent(drone, limit) <= 4
    assert drone.position[0] <= 70
    assert status.shield_actions > 0


def test_without_it_the_same_hole_breaks_the_limit():
    drone = Drone({"link.max_outage": 4, "safety.shield": False}, hole(70, 150)).take_off()
    status = drone.fly_on()
    assert status.longest_outage > 4
    assert status.shield_actions == 0


@pytest.mark.parametrize(
    ("limit", "flight"), [("link.max_outage", 1), ("link.max_total_outage", 2)]
)
def test_a_hole_that_it_could_turn_back_from_is_crossed(limit, flight):
    """Under T2 the first flight spends its budget on looking for a narrower place."""
    drone = Drone({limit: 8}, hole(90, 110)).take_off()
    for _ in range(flight - 1):
        drone.fly_on()
        assert spent(drone, limit) <= 8
        drone.fly_again()
    assert drone.fly_on().state is State.ARRIVED
    status = drone.status
    counted = status.longest_outage if limit == "link.max_outage" else status.total_outage
    assert 2 - 1e-6 <= counted <= 8
    assert 1.9 - 1e-6 <= spent(drone, limit) <= 8  # the true one is known to a tick


def test_with_no_limit_it_never_acts():
    status = Drone({}, hole(70, 150)).take_off().fly_on()
    assert (status.state, status.shield_actions) == (State.ARRIVED, 0)
    assert 8 - 1e-6 <= status.total_outage <= 8.6, "it flies straight through"


def test_in_good_coverage_it_never_acts():
    (result,) = train(station_world({"link.max_outage": 5, "link.max_total_outage": 5}), 1)
    assert (result.valid, result.shield_actions) == (True, 0)


def test_the_way_back_counts_the_time_to_turn():
    drone = Drone({"link.max_outage": 8, "mission.max_accel": 3}, hole(60, 170)).take_off()
    status = drone.fly_on()
    assert status.state is State.ABORTED
    assert 0 < status.longest_outage <= 8


def test_with_inertia_it_slows_down_over_unknown_ground_only():
    drone = Drone({"link.max_outage": 4, "mission.max_accel": 3}).take_off()
    speeds = []
    for _ in range(2):
        drone.step(12)
        speeds.append(math.hypot(*drone.command))
        assert drone.fly_on().state is State.ARRIVED
        drone.fly_again()
    assert speeds[0] < 5 and speeds[1] > 9


@pytest.mark.parametrize("seed", range(2))
def test_a_way_back_that_ends_on_the_very_edge_is_still_in_time(seed):
    """Its last step is a short one, but takes as long as any. Each seed is a rough coast."""
    coast = {"radio.shadowing_db": 3, "radio.seed": seed, "mission.timeout": 60}
    scenario = detour_world(coast | {"link.max_outage": 3.3, "radio.gbs.north": None})
    assert train(scenario, 1)[0].longest_outage <= 3.3


def after_a_change(changes, first_level, second_level):
    """A drone that has flown twice, and has just taken off into a changed world."""
    drone = Drone(changes, first_level)
    for level in (first_level, first_level, second_level):
        drone.fly_on()
        drone.level = level
        drone.fly_again()
    return drone


def test_it_turns_back_when_what_it_hears_belies_the_map():
    """The map remembers coverage just ahead, all the way through a hole that has grown."""
    drone = after_a_change({"link.max_outage": 6}, hole(70, 85), hole(70, 170))
    while drone.step().outage or not drone.status.longest_outage:
        pass
    assert drone.status.longest_outage <= 6
    assert drone.position[0] <= 70


def test_once_a_limit_is_lost_it_goes_back_to_where_it_heard_coverage():
    """The new hole is so shallow that the map keeps seeing coverage close by."""

    def fringe(x, y):
        return 0.1 if x < 70 else -0.1

    drone = after_a_change({"link.max_outage": 2}, lambda x, y: 0.1 + 0.2 * (x > 70), fringe)
    drone.fly_on()
    assert spent(drone, "link.max_outage") <= 2 * (2 + 0.5)
    assert drone.position[0] <= 70


def test_a_flight_that_runs_out_of_time_ends_in_coverage():
    drone = Drone({"link.max_outage": 12, "mission.timeout": 8}, hole(70, 150)).take_off()
    assert drone.fly_on().state is State.TIMEOUT
    assert 50 < drone.position[0] <= 70
