"""The simulated vehicles and their clock."""

import math
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from worlds import station_world

from uav_dq_nav.errors import InputError
from uav_dq_nav.simulation.vehicles.vehicle import SimulatedVehicle


def fly(changes, commands, seed=0):
    vehicle = SimulatedVehicle(station_world(changes), seed)
    poses = [vehicle.begin_flight()]
    for command in commands:
        poses += vehicle.step(*command)
    return poses


def test_the_ideal_point_turns_at_once():
    last = fly({}, [(10, 0, 0), (0, -10, 2)])[-1]
    assert last.true == last.measured == pytest.approx((25, 45, 101))


def test_acceleration_is_limited_as_in_the_textbook():
    poses = fly({"vehicle.max_accel": 3}, [(6, 8, 0)] * 10 + [(0, 0, 0)] * 10)
    travelled = [math.dist(pose.true, poses[0].true) for pose in poses]
    assert travelled[20] == pytest.approx(3 * 2**2 / 2)
    assert travelled[50] == pytest.approx(10 * 5 - 10**2 / (2 * 3))
    assert travelled[-1] == pytest.approx(10 * 5)


@pytest.mark.parametrize(("rejection", "drift"), [(None, 1), (0, 5), (1, 0)])
def test_the_wind_that_is_not_rejected_is_drift(rejection, drift):
    poses = fly({"vehicle.wind": [0, 5], "vehicle.wind_rejection": rejection}, [(10, 0, 0)] * 2)
    assert poses[-1].true == pytest.approx((30, 50 + drift, 100))


def test_a_late_pose_shows_the_past_under_the_present_stamp():
    poses = fly({"vehicle.latency": 0.25}, [(10, 0, 0)])
    assert [pose.t_ns for pose in poses] == [pose.t_ns for pose in fly({}, [(10, 0, 0)])]
    assert [pose.measured[0] for pose in poses] == pytest.approx([20, 20, 20, 20.5, 21.5, 22.5])


def test_pose_noise_is_white_seeded_and_leaves_the_truth_alone():
    noisy, hover = {"vehicle.pose_noise": 2}, [(0, 0, 0)] * 400
    poses = fly(noisy, hover)
    errors = np.array([pose.measured for pose in poses]) - (20, 50, 100)
    assert {pose.true for pose in poses} == {(20, 50, 100)}
    assert errors.std(axis=0) == pytest.approx([2, 2, 2], rel=0.05)
    assert abs(np.corrcoef(errors[1:, 0], errors[:-1, 0])[0, 1]) < 0.07
    assert poses == fly(noisy, hover) != fly(noisy, hover, seed=1)


def test_a_command_that_is_not_finite_counts_as_zero():
    assert fly({}, [(math.nan, 1, 0), (math.inf, 0, 0)])[-1].true == (20, 50, 100)


@given(st.sampled_from([0.3, 1, 3, 7, 10, 50]), st.sampled_from([0.02, 1 / 3, 0.5, 0.7, 15]))
def test_there_is_a_pose_at_each_tick_and_decision_and_time_only_rises(report_hz, dt):
    vehicle = SimulatedVehicle(station_world({"radio.report_hz": report_hz, "mission.dt": dt}))
    stamps = []
    for flight in (1, 2):
        first = vehicle.begin_flight()
        steps = [vehicle.step(10, 0, 0) for _ in range(6)]
        flown = [first.t_ns] + [pose.t_ns for poses in steps for pose in poses]
        ticks = np.arange(math.floor(6 * dt * report_hz) + 1) / report_hz
        expected = np.unique(np.concatenate([ticks, dt * np.arange(7)]).round(6))
        assert (np.array(flown) - first.t_ns) / 1e9 == pytest.approx(expected, abs=1e-6)
        assert steps[-1][-1].t_ns == first.t_ns + 6 * round(dt * 1e9)
        assert (vehicle.flight, first.true) == (flight, (20, 50, 100))
        assert vehicle.track()[[0, -1]].ravel() == pytest.approx(
            [0, 20, 50, 100, 6 * dt, 20 + 60 * dt, 50, 100]
        )
        stamps += flown
    assert np.diff(stamps).min() > 0


def test_rotorpy_follows_a_sudden_command_and_feels_the_wind():
    pytest.importorskip("rotorpy")
    poses = fly({"vehicle.model": "rotorpy", "vehicle.wind": [0, 5]}, [(10, 0, 0)] * 6)
    velocity = np.subtract(poses[-1].true, poses[-6].true) / 0.5
    assert poses[1].true[0] - 20 < 0.05  # it has to tilt first
    assert 9 < velocity[0] < 10
    assert 0.1 < velocity[1] < 1
    assert poses[-1].true[2] == pytest.approx(100, abs=1)


def test_without_rotorpy_the_message_says_how_to_get_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "rotorpy.vehicles.multirotor", None)
    with pytest.raises(InputError, match=r"vehicle\.model: .*pip install rotorpy"):
        fly({"vehicle.model": "rotorpy"}, [])


def test_the_battery_drains_with_time_and_is_full_for_each_flight():
    vehicle = SimulatedVehicle(station_world({"mission.endurance": 2}))
    for _ in range(2):
        shares = [vehicle.begin_flight().battery]
        shares += [vehicle.step(0, 0)[-1].battery for _ in range(5)]
        assert shares == [1, 0.75, 0.5, 0.25, 0, 0]
