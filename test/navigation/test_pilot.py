"""From a wish to a command that the vehicle can follow and that stays in the airspace."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from worlds import station_world

from uav_dq_nav.learning.motion import Motion
from uav_dq_nav.navigation.pilot import Pilot

BLOCK = {"no_fly.block": [90, 30, 110, 30, 110, 70, 90, 70]}
IDEAL = station_world(BLOCK).settings
HEAVY = station_world(BLOCK | {"mission.max_accel": 2}).settings


def pilot_for(settings, **state):
    state = {name: np.array(value, float) for name, value in state.items()}
    return Pilot(settings, Motion(settings.mission, **state))


def vectors(size):
    return st.tuples(*[st.floats(-size, size)] * 2).map(np.array)


def fly(settings, position, wish, steps):
    """The track of a vehicle that ramps to each command over δt. `wish` maps pilot and place."""
    motion, track = Motion(settings.mission), [np.array(position, float)]
    pilot = Pilot(settings, motion)
    for _ in range(steps):
        velocity = pilot.fenced(track[-1], pilot.reachable(wish(pilot, track[-1])))
        command = np.array(pilot.command(velocity, None)[:2])
        track.append(track[-1] + (motion.velocity + command) / 2 * settings.mission.dt)
        motion.velocity = command
    return np.array(track)


@given(st.lists(st.tuples(vectors(1e3), st.none() | st.floats(-1e4, 1e4))), vectors(5))
def test_no_command_is_too_fast_or_too_sudden(wishes, drift):
    pilot, last = pilot_for(HEAVY, drift=drift), (0, 0, 0)
    for wish, altitude in wishes:
        command = pilot.command(pilot.reachable(wish), altitude)
        assert math.hypot(*command) <= 10 + 1e-9
        assert math.dist(command, last) <= 2 * 0.5 + 1e-9
        last = command


def test_a_velocity_that_is_no_number_stops_the_vehicle():
    assert pilot_for(IDEAL).command(np.array([math.nan, 1.0]), 100.0) == (0, 0, 0)


def test_in_a_crosswind_it_keeps_the_direction_and_gives_up_speed():
    pilot = pilot_for(IDEAL, drift=[0, 6])
    velocity = pilot.reachable(np.array([10.0, 0.0]))
    assert velocity == pytest.approx([8, 0])
    assert pilot.command(velocity, None) == pytest.approx((8, -6, 0))


@pytest.mark.parametrize(
    ("altitude", "climb"), [(100, 0), (99, 0.5), (50, 2), (150, -2), (None, 0)]
)
def test_it_climbs_towards_the_missions_altitude(altitude, climb):
    assert pilot_for(IDEAL).command(np.zeros(2), altitude).vz == pytest.approx(climb)


def test_a_step_into_the_margin_is_refused():
    pilot, east = pilot_for(IDEAL), np.array([10.0, 0.0])
    assert pilot.fenced(np.array([83.0, 50.0]), east).tolist() == [10, 0]
    assert pilot.fenced(np.array([85.0, 50.0]), east).tolist() == [0, 0]


@given(st.floats(0, math.tau))
def test_told_to_fly_at_a_wall_it_brakes_in_time(angle):
    wish = 10 * np.array([math.cos(angle), math.sin(angle)])
    track = fly(HEAVY, (50, 50), lambda *_: wish, 40)
    assert HEAVY.airspace.with_margin(0).allows(*track)
    assert math.dist(track[-1], track[0]) > 30


def test_it_comes_to_rest_at_the_end_of_a_line():
    end = np.array([150.0, 15.0])
    track = fly(HEAVY, (20, 15), lambda pilot, place: pilot.follow(np.array([place, end])), 60)
    assert track[-2:] == pytest.approx(np.array([end, end]), abs=0.1)
    assert track[:, 0].max() < 150.5
    assert np.diff(track[:, 0]).max() == pytest.approx(5)


def test_it_slows_down_for_a_hairpin():
    pilot = pilot_for(HEAVY, velocity=[10, 0])
    straight = pilot.follow(np.array([[20.0, 10], [180, 10]]))
    hairpin = pilot.follow(np.array([[120.0, 10], [135, 10], [20, 15]]))
    assert math.hypot(*hairpin) < 0.8 * math.hypot(*straight) == pytest.approx(8)


def test_a_corner_of_a_zone_is_not_cut():
    line = np.array([[88.9, 69.0], [88.9, 71.1], [111.0, 71.1]])
    assert pilot_for(IDEAL).follow(line) == pytest.approx([0, 4.2])


@pytest.mark.parametrize(
    ("position", "direction"),
    [((93, 50), (-1, 0)), ((100, 68), (0, 1)), ((110.5, 50), (1, 0)), ((50, -20), (0, 1))],
)
def test_the_way_out_is_the_shortest(position, direction):
    pilot = pilot_for(IDEAL)
    velocity = pilot.way_out(np.array(position, float))
    assert velocity / math.hypot(*velocity) == pytest.approx(direction)
    assert pilot.way_out(np.array([50.0, 50.0])) is None
