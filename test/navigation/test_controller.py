"""From a wish to a command that the vehicle can follow and that stays in the airspace."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from worlds import station_world

from uav_dq_nav.navigation.controller import Controller

BLOCK = {"no_fly.block": [90, 30, 110, 30, 110, 70, 90, 70]}
IDEAL = station_world(BLOCK).settings
HEAVY = station_world(BLOCK | {"mission.max_accel": 2}).settings


def at(x, y, z=100.0):
    return np.array([x, y, z], float)


def vectors(size):
    return st.tuples(*[st.floats(-size, size)] * 3).map(np.array)


def fly(settings, position, steer, steps):
    """The track of a vehicle that ramps to each command over δt."""
    controller, track, velocity = Controller(settings), [position], np.zeros(3)
    for _ in range(steps):
        command = np.array(controller.command(steer(controller, track[-1], velocity)))
        track.append(track[-1] + (velocity + command) / 2 * settings.mission.dt)
        velocity = command
    return np.array(track)


@given(st.lists(vectors(1e3)), vectors(5))
def test_no_command_is_too_fast_or_too_sudden(wishes, drift):
    controller, last = Controller(HEAVY), (0, 0, 0)
    controller.drift = drift * (1, 1, 0)
    for wish in wishes:
        command = controller.command(controller.reachable(wish))
        assert math.hypot(*command) <= 10 + 1e-9
        assert math.dist(command, last) <= 2 * 0.5 + 1e-9
        last = command


def test_a_velocity_that_is_no_number_stops_the_vehicle():
    assert Controller(IDEAL).command(at(math.nan, 1, 0)) == (0, 0, 0)


def test_in_a_crosswind_it_keeps_the_direction_and_gives_up_speed():
    controller = Controller(IDEAL)
    controller.drift = at(0, 6, 0)
    velocity = controller.reachable(at(10, 0, 0))
    assert velocity == pytest.approx([8, 0, 0])
    assert controller.command(velocity) == pytest.approx((8, -6, 0))


@pytest.mark.parametrize(("altitude", "climb"), [(100, 0), (99, 0.5), (50, 2), (150, -2)])
def test_it_climbs_towards_the_missions_altitude(altitude, climb):
    assert Controller(IDEAL).climb_to(altitude, 100) == pytest.approx(climb)


@given(st.sampled_from([1.0, 3.0]), st.floats(0.5, 6), st.sampled_from([60.0, 120.0]))
def test_a_climb_keeps_its_rate_and_stops_at_the_end_of_the_range(accel, rate, height):
    free = {"mission.altitude_range": [60, 120], "mission.climb_rate": rate}
    settings, end = station_world(free | {"mission.max_accel": accel}).settings, at(50, 50, height)
    z = fly(settings, at(50, 50), lambda c, p, v: c.towards(p, v, end, end[:2]), 200)[:, 2]
    assert abs(np.diff(z)).max() <= rate * 0.5 + 1e-9
    assert z.min() > 59.5 and z.max() < 120.5
    assert z[-1] == pytest.approx(height, abs=0.1)


def test_a_step_into_the_margin_is_refused():
    controller, east = Controller(IDEAL), at(10, 0, 0)
    assert controller.fenced(at(83, 50), east, east).tolist() == [10, 0, 0]
    assert controller.fenced(at(85, 50), east, east).tolist() == [0, 0, 0]


@given(st.floats(0, math.tau))
def test_told_to_fly_at_a_wall_it_brakes_in_time(angle):
    wish = 10 * at(math.cos(angle), math.sin(angle), 0)
    track = fly(HEAVY, at(50, 50), lambda c, p, v: c.fenced(p, v, c.reachable(wish)), 40)
    assert HEAVY.airspace.with_margin(0).allows(*track[:, :2])
    assert math.dist(track[-1], track[0]) > 30


def test_it_comes_to_rest_where_it_is_to_stop():
    end = at(150, 15)
    track = fly(HEAVY, at(20, 15), lambda c, p, v: c.towards(p, v, end, end[:2]), 60)
    assert track[-2:] == pytest.approx(np.array([end, end]), abs=0.1)
    assert track[:, 0].max() < 150.5
    assert np.diff(track[:, 0]).max() == pytest.approx(5)


@pytest.mark.parametrize(
    ("position", "direction"),
    [((93, 50), (-1, 0)), ((100, 68), (0, 1)), ((110.5, 50), (1, 0)), ((50, -20), (0, 1))],
)
def test_the_way_out_is_the_shortest(position, direction):
    controller = Controller(IDEAL)
    velocity = controller.way_out(at(*position))
    assert velocity[:2] / math.hypot(*velocity) == pytest.approx(direction)
    assert controller.way_out(at(50, 50)) is None
