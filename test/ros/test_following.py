"""The limits that stand between the navigator's commands and a vehicle."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from uav_dq_nav.errors import InputError
from uav_dq_nav.ros.following import VelocityFollower, at_altitude
from uav_dq_nav.scenario.settings import Mission


def mission(**changes):
    return Mission(**{"start": (0, 0), "goal": (99, 0), "v_max": 8.0, "max_accel": 2.0} | changes)


def test_a_step_in_the_command_becomes_a_ramp():
    """PX4-Autopilot#27612: PX4 does not smooth offboard velocities."""
    follower = VelocityFollower(mission())
    follower.command(0.0, (0.6, -0.8))
    steps = [follower.step(tick / 10) for tick in range(1, 8)]
    speeds = np.array([0.2, 0.4, 0.6, 0.8, 1.0, 1.0, 1.0])
    assert np.allclose(steps, np.outer(speeds, (0.6, -0.8)))


@given(st.lists(st.tuples(st.floats(-1, 3), st.floats(), st.floats()), max_size=60))
def test_no_command_breaks_the_limits(events):
    """PX4-Autopilot#27611 and ardupilot#31373: huge or non-finite values end in a crash."""
    follower = VelocityFollower(mission())
    t, before = 0.0, (0.0, 0.0)
    for elapsed, east, north in events:
        t += elapsed
        follower.command(t, (east, north))
        after = follower.step(t)
        assert math.hypot(*after) <= 8 + 1e-9
        assert math.dist(before, after) <= 2 * max(elapsed, 0) + 1e-9
        before = after


def test_it_brakes_when_commands_stop():
    follower = VelocityFollower(mission())
    follower.reset(0.0, (1.0, 0.0))
    follower.command(0.0, (1.0, 0.0))
    east = [follower.step(tick / 10)[0] for tick in range(1, 22)]
    assert east == pytest.approx([1.0] * 15 + [0.8, 0.6, 0.4, 0.2, 0.0, 0.0])


def test_a_reset_forgets_the_command_and_keeps_the_velocity():
    follower = VelocityFollower(mission())
    follower.command(0.0, (8.0, 0.0))
    follower.reset(0.0, (0.0, 3.0))
    assert follower.step(0.1) == pytest.approx((0.0, 2.8))


def test_it_needs_an_acceleration_limit():
    with pytest.raises(InputError, match=r"mission\.max_accel"):
        VelocityFollower(mission(max_accel=None))


@pytest.mark.parametrize(
    ("height", "altitude", "expected"),
    [(97.5, 100, True), (96, 100, False), (104, 100, False), (0, 2, False), (math.nan, 9, False)],
)
def test_at_altitude(height, altitude, expected):
    assert at_altitude(height, mission(altitude=altitude)) is expected
