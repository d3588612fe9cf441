"""The limits that stand between the navigator's commands and a vehicle."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from uav_dq_nav.errors import InputError
from uav_dq_nav.ros.following import AltitudeHold, VelocityFollower, at_altitude
from uav_dq_nav.scenario.settings import Mission


def mission(**changes):
    return Mission(**{"start": (0, 0), "goal": (99, 0), "v_max": 8.0, "max_accel": 2.0} | changes)


def test_a_step_in_the_command_becomes_a_ramp():
    """PX4-Autopilot#27612: PX4 does not smooth offboard velocities."""
    follower = VelocityFollower(mission())
    follower.command(0.0, (0.6, -0.8, 0))
    steps = [follower.step(tick / 10, 100)[:2] for tick in range(1, 8)]
    speeds = np.array([0.2, 0.4, 0.6, 0.8, 1.0, 1.0, 1.0])
    assert np.allclose(steps, np.outer(speeds, (0.6, -0.8)))


@given(st.lists(st.tuples(st.floats(-1, 3), st.tuples(*[st.floats()] * 3)), max_size=60))
def test_no_command_breaks_the_limits(events):
    """PX4-Autopilot#27611 and ardupilot#31373: huge or non-finite values end in a crash."""
    follower = VelocityFollower(mission(altitude_range=(50, 150)))
    t, before = 0.0, (0.0, 0.0, 0.0)
    for elapsed, velocity in events:
        t += elapsed
        follower.command(t, velocity)
        after = follower.step(t, 100)
        assert math.hypot(*after[:2]) <= 8 + 1e-9 and abs(after[2]) <= 3 + 1e-9
        change = max(math.dist(before[:2], after[:2]), abs(after[2] - before[2]))
        assert change <= 2 * max(elapsed, 0) + 1e-9
        before = after


@given(st.lists(st.floats(-20, 20), max_size=12), st.floats(0.5, 10), st.floats(0.5, 5))
def test_no_climb_leaves_the_range(climbs, climb_rate, max_accel):
    limits = mission(altitude_range=(90, 120), climb_rate=climb_rate, max_accel=max_accel)
    follower, hold = VelocityFollower(limits), AltitudeHold(limits, 0.0, 100.0)
    height = 100.0
    for tick, climb in enumerate(np.repeat(climbs, 40), 1):
        follower.command(tick / 10, (0, 0, climb))
        up = follower.step(tick / 10, height)[2]
        height += up / 10
        assert 90 - 1e-9 <= height <= 120 + 1e-9
        assert hold.step(tick / 10, up, height) == pytest.approx(height)


def test_the_altitude_to_hold_waits_for_a_vehicle_that_cannot_climb():
    hold = AltitudeHold(mission(altitude_range=(90, 150)), 0.0, 101.0)
    assert [hold.step(tick / 10, 3.0, 101.0) for tick in range(1, 50)][-1] == 103


def test_it_brakes_when_commands_stop():
    follower = VelocityFollower(mission())
    follower.reset(0.0, (1.0, 0.0))
    follower.command(0.0, (1.0, 0.0, 0.0))
    east = [follower.step(tick / 10, 100)[0] for tick in range(1, 22)]
    assert east == pytest.approx([1.0] * 15 + [0.8, 0.6, 0.4, 0.2, 0.0, 0.0])


def test_a_reset_forgets_the_command_and_keeps_the_velocity():
    follower = VelocityFollower(mission())
    follower.command(0.0, (8.0, 0.0, 0.0))
    follower.reset(0.0, (0.0, 3.0))
    assert follower.step(0.1, 100) == pytest.approx((0.0, 2.8, 0.0))


def test_it_needs_an_acceleration_limit():
    with pytest.raises(InputError, match=r"mission\.max_accel"):
        VelocityFollower(mission(max_accel=None))


@pytest.mark.parametrize(
    ("height", "altitude", "expected"),
    [(97.5, 100, True), (96, 100, False), (104, 100, False), (0, 2, False), (math.nan, 9, False)],
)
def test_at_altitude(height, altitude, expected):
    assert at_altitude(height, altitude) is expected
