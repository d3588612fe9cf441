"""The PX4 adapter's frames and mode logic, without ROS."""

import math
from types import SimpleNamespace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from uav_dq_nav.ros.px4.frames import read_estimate, swap_enu_ned, topic_name
from uav_dq_nav.ros.px4.modes import ModeLogic, Permissions, Request, Status
from uav_dq_nav.scenario.coordinates import Frame

POSITION, HOLD, RETURN, OFFBOARD = 2, 4, 5, 14
EVERYTHING = Permissions(offboard=True, arm=True, takeoff=True, start=True)


def local_position(**changes):
    fields = {"x": 10.0, "y": 20.0, "z": -30.0, "vx": 1.0, "vy": 2.0, "heading": 0.0}
    fields |= {"ref_lat": 0.0, "ref_lon": 0.0}
    fields |= dict.fromkeys(("xy_valid", "z_valid", "v_xy_valid", "xy_global"), True)
    return SimpleNamespace(**fields | {"xy_reset_counter": 0, "z_reset_counter": 0} | changes)


def test_ned_becomes_enu():
    estimate = read_estimate(local_position(), None)
    assert (estimate.position, estimate.velocity) == ((20, 10, 30), (2, 1))
    assert estimate.yaw == pytest.approx(math.pi / 2)  # facing north
    assert read_estimate(local_position(heading=math.pi / 2), None).yaw == 0  # facing east


def test_whole_numbers_become_floats():
    """rosidl_python#172: an int in a float field raises, or aborts the process."""
    assert [type(value) for value in swap_enu_ned(1, 2, 3)] == [float] * 3


@pytest.mark.parametrize(
    "fault",
    [{"xy_valid": False}, {"z_valid": False}, {"v_xy_valid": False}, {"y": math.nan}],
)
def test_an_estimate_that_px4_doubts_is_no_estimate(fault):
    assert read_estimate(local_position(**fault), None) is None


def test_with_an_origin_the_map_does_not_move_with_the_launch_point():
    # At the equator a degree north is 110574.3 m on WGS 84, and 111194.9 m on PX4's sphere.
    local = local_position(x=1111.949, y=0.0, ref_lat=0.01)
    assert read_estimate(local, Frame((0, 0))).position == pytest.approx((0, 2211.49, 30), abs=0.01)
    assert read_estimate(local_position(xy_global=False), Frame((0, 0))) is None
    assert read_estimate(local_position(ref_lat=math.nan), Frame((0, 0))) is None


def test_topic_names_follow_the_message_version():
    """px4_ros_com#230: the status topic was renamed, and its old name stayed silent."""
    versions = ({}, {"MESSAGE_VERSION": 0}, {"MESSAGE_VERSION": 4})
    names = [topic_name("status", type("Message", (), version)) for version in versions]
    assert names == ["status", "status", "status_v4"]


class Loop:
    """Turns the logic at 10 Hz."""

    def __init__(self, permissions):
        self.logic, self.ticks = ModeLogic(permissions), 0

    def run(self, seconds, status, has_position=True, may_ask=True):
        steps = []
        for _ in range(round(10 * seconds)):
            self.ticks += 1
            if status:
                self.logic.observe_status(self.ticks / 10, status)
            steps.append(self.logic.step(self.ticks / 10, has_position, may_ask))
        return steps


def requests(steps):
    return [step.request for step in steps if step.request]


def test_the_heartbeat_comes_a_second_before_the_mode_and_the_mode_before_arming():
    loop = Loop(EVERYTHING)
    assert not any(step.heartbeat for step in loop.run(3, Status(HOLD, False), has_position=False))
    lead = loop.run(1.1, Status(HOLD, False))
    assert all(step.heartbeat for step in lead) and not requests(lead)
    assert requests(loop.run(0.5, Status(HOLD, False))) == [Request.OFFBOARD]
    assert not requests(loop.run(9, Status(OFFBOARD, False, can_arm=False)))
    assert requests(loop.run(0.5, Status(OFFBOARD, False))) == [Request.ARM]
    assert not loop.run(1, Status(OFFBOARD, True))[-1].waiting_for
    assert loop.logic.may_take_off and loop.logic.may_start


def test_a_request_follows_only_a_status_that_shows_the_need_for_it():
    """Without acknowledgements, a second request could otherwise undo a pilot's choice."""
    loop = Loop(EVERYTHING)
    assert not requests(loop.run(5, Status(HOLD, False), may_ask=False))
    assert requests(loop.run(0.1, Status(HOLD, False))) == [Request.OFFBOARD]
    assert not requests(loop.run(1.4, None))
    assert requests(loop.run(0.1, Status(HOLD, False))) == [Request.OFFBOARD]


def test_a_refused_request_is_given_up_and_an_accepted_one_is_not_repeated():
    assert len(requests(Loop(EVERYTHING).run(60, Status(HOLD, False)))) == 5
    loop = Loop(EVERYTHING)
    assert requests(loop.run(1.5, Status(HOLD, False)))
    loop.logic.observe_acceptance(176)
    assert not requests(loop.run(60, Status(HOLD, False)))


@pytest.mark.parametrize(
    "history",
    [
        [Status(OFFBOARD, True), Status(POSITION, True)],
        [Status(OFFBOARD, False), Status(HOLD, False)],
        [Status(OFFBOARD, True), Status(OFFBOARD, False)],  # the kill switch, or a landing
        [Status(HOLD, False), Status(HOLD, True)],  # the pilot arms before we got to ask
        [Status(HOLD, True), Status(POSITION, True)],
        [Status(RETURN, True, failsafe=True)],
    ],
)
def test_a_pilot_or_a_failsafe_keeps_control(history):
    loop = Loop(EVERYTHING)
    for status in history:
        loop.run(0.3, status)
    assert not requests(loop.run(30, history[-1]))


def test_handing_back_neither_climbs_nor_starts():
    loop = Loop(EVERYTHING)
    for mode in (OFFBOARD, POSITION, OFFBOARD):
        step = loop.run(1, Status(mode, True))[-1]
    assert not (step.waiting_for or loop.logic.may_take_off or loop.logic.may_start)


def test_a_pilot_may_take_off_by_hand_and_then_hand_over():
    loop = Loop(Permissions(takeoff=True, start=True))
    for status in (Status(POSITION, False), Status(POSITION, True), Status(OFFBOARD, True)):
        step = loop.run(1, status)[-1]
    assert not step.waiting_for and loop.logic.may_take_off


def test_without_a_status_even_the_heartbeat_stops():
    loop = Loop(EVERYTHING)
    loop.run(1, Status(OFFBOARD, True))
    steps = loop.run(3, None)
    assert steps[5].setpoint and not steps[-1].setpoint
    assert all(step.heartbeat == step.setpoint for step in steps)


statuses = st.builds(Status, st.sampled_from([POSITION, RETURN, OFFBOARD]), st.booleans())
histories = st.lists(st.tuples(st.floats(0.1, 3), statuses, st.booleans()), max_size=12)


@given(histories, st.builds(Permissions, arm=st.booleans(), offboard=st.booleans()))
def test_whatever_happens_it_does_only_what_it_may(history, permissions):
    """PX4-Autopilot#26712, #25383 and #19005: other modes obey stray setpoints too."""
    loop = Loop(permissions)
    for seconds, status, has_position in history:
        for step in loop.run(seconds, status, has_position):
            assert step.setpoint == status.offboard
            assert step.request is not Request.ARM or (permissions.arm and status.offboard)
            assert step.request is not Request.OFFBOARD or permissions.offboard
