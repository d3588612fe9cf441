"""The nodes of mavros.launch.py and ardupilot.launch.py against stand-ins for the autopilots."""

import math
import sys
from contextlib import ExitStack

import numpy as np
import pytest

pytest.importorskip("rclpy")

from geometry_msgs.msg import PoseStamped
from mavlink_standins import CopterBehindMavros, CopterOnDds, Px4BehindMavros, use_messages
from stack_helpers import SHORT_MISSION, Rig, ScriptedNavigator, fresh_namespace

from uav_dq_nav.errors import InputError
from uav_dq_nav.ros.builders import header, pose_stamped
from uav_dq_nav.ros.launch_support.stack_list import Stack, ardupilot_stack, mavros_stack
from uav_dq_nav.ros.launch_support.stack_options import ArdupilotOptions, MavrosOptions
from uav_dq_nav.scenario.coordinates import Frame
from uav_dq_nav.scenario.loader import load_scenario

ALTITUDE = 40
ORIGIN = (47.4, 8.5)
every_autopilot = pytest.mark.parametrize(
    "kind", [Px4BehindMavros, CopterBehindMavros, CopterOnDds]
)
both_copters = pytest.mark.parametrize("kind", [CopterBehindMavros, CopterOnDds])
both_links = pytest.mark.parametrize("kind", [Px4BehindMavros, CopterOnDds])


@pytest.fixture
def launch(tmp_path, monkeypatch):
    """Gives the rig, with its `scenario` and `adapter`, and the autopilot."""

    def start(kind, changes=None, alone=True):
        name, make_stack, options = "mavros", mavros_stack, MavrosOptions
        if kind is CopterOnDds:
            name, make_stack, options = "ardupilot", ardupilot_stack, ArdupilotOptions
        scenario, namespace = (
            load_scenario(name, SHORT_MISSION | (changes or {})),
            fresh_namespace(),
        )
        prefix = f"{namespace}/autopilot/"
        stack = make_stack(scenario, options(signal="simulated", prefix=prefix))
        only = [f"{name}_adapter"] if alone else None
        rig = cleanup.enter_context(Rig(stack, tmp_path, only, namespace))
        rig.vehicle = kind(rig, prefix)
        rig.scenario, rig.adapter = scenario, rig.nodes[f"{name}_adapter"]
        return rig, rig.vehicle

    use_messages(monkeypatch)
    with ExitStack() as cleanup:
        yield start


def hand_over(rig):
    """As a pilot does, at the mission's altitude."""
    rig.vehicle.hover_at(ALTITUDE)
    rig.run(1.5)
    rig.vehicle.mode = rig.vehicle.OURS
    rig.run(1.5)


def in_flight(rig):
    navigator = ScriptedNavigator(rig)
    navigator.say("idle")
    hand_over(rig)
    navigator.say("flying")
    navigator.command((4, 0, 0), 3)
    assert rig.vehicle.velocity[0] > 3
    return navigator


@both_links
def test_a_whole_mission_with_a_takeover_that_only_resume_ends(launch, kind):
    rig, vehicle = launch(kind, {"mission.land": True}, alone=False)
    rig.run(1)
    assert rig.navigator_state == "idle" and not rig.call("navigator/start").success
    hand_over(rig)
    assert rig.call("navigator/start").success
    rig.run_until(lambda: vehicle.position[0] > 10)
    vehicle.mode = vehicle.PILOT
    rig.run(5)
    assert rig.navigator_state == "paused" and not rig.call("navigator/resume").success
    vehicle.mode, held = vehicle.OURS, vehicle.position.copy()
    rig.run(4)
    assert math.dist(vehicle.position, held) < 0.5 and rig.navigator_state == "paused"
    assert rig.call("navigator/resume").success
    rig.run_until(lambda: rig.navigator_state == "flying")
    assert rig.fly(rig.scenario).valid
    rig.run_until(lambda: not vehicle.armed, at_most=30)
    assert math.dist(vehicle.position, (*rig.scenario.settings.mission.goal, 0)) < 8
    assert vehicle.asked_modes == [vehicle.LAND]


@both_copters
def test_an_idle_navigator_cancels_no_take_off_and_no_fly_to(launch, kind):
    rig, copter = launch(kind, alone=False)
    copter.armed, copter.mode = True, "GUIDED"
    for target, seconds in (((0, 0, ALTITUDE), 15), ((0, 12, ALTITUDE), 7)):
        copter.target = np.array(target)
        rig.run(seconds)
        assert math.dist(copter.position, target) < 1
    assert not copter.commands


@both_copters
@pytest.mark.parametrize("state", ["paused", "aborted", "arrived", "the navigator has died"])
def test_after_a_flight_it_brakes_and_then_leaves_guided_mode_alone(launch, kind, state):
    rig, copter = launch(kind)
    navigator = in_flight(rig)
    navigator.say(state)
    rig.run(4.5)
    assert not copter.commands[-1][1].any() and copter.silence > 0.3
    copter.target = copter.position + np.array([0, 20, 0])
    if " " not in state:
        navigator.command((0, 0, 0), 2)
    rig.run(1)
    assert copter.target is not None and not copter.asked_modes


def test_px4_has_its_stream_from_the_ground_on_whatever_the_navigator_does(launch):
    rig, px4 = launch(Px4BehindMavros, {"mission.dt": 2.0})
    rig.run(2)
    assert px4.silence <= 0.1
    in_flight(rig).say("aborted")
    rig.run(5)
    assert px4.mode == "OFFBOARD" and np.diff([t for t, _ in px4.commands]).max() < 0.11


@every_autopilot
def test_control_returns_only_once_the_navigator_has_seen_the_takeover(launch, kind):
    rig, vehicle = launch(kind)
    navigator = in_flight(rig)
    for mode in (vehicle.PILOT, vehicle.OURS):
        vehicle.mode = mode
        navigator.command((4, 0, 0), 3)
        assert not navigator.in_control
    assert abs(vehicle.velocity[0]) < 0.05
    navigator.say("paused")
    rig.run(0.2)
    assert navigator.in_control


@every_autopilot
@pytest.mark.parametrize("fault", ["no mode", "no pose", "exit"])
def test_a_fault_brings_it_to_rest(launch, kind, fault):
    rig, vehicle = launch(kind)
    navigator = in_flight(rig)
    if fault == "exit":
        rig.end(rig.adapter.get_name())
    else:
        vehicle.sends_mode = fault != "no mode"
        vehicle.sends_pose = fault != "no pose" and kind is not CopterOnDds
        navigator.command((4, 0, 0), 5)
    assert not vehicle.commands[-1][1].any()
    assert navigator.in_control == (fault == "no pose" and kind is not CopterOnDds)


@every_autopilot
def test_a_refused_landing_is_given_up_and_told(launch, kind):
    rig, vehicle = launch(kind, {"mission.land": True})
    vehicle.accepts_modes = False
    in_flight(rig).say("returned")
    rig.run(13)
    assert vehicle.asked_modes == [vehicle.LAND] * 5
    assert "land by hand" in rig.adapter.trouble()


@both_links
def test_a_pilot_who_takes_over_at_the_goal_is_not_landed(launch, kind):
    rig, vehicle = launch(kind, {"mission.land": True})
    navigator = in_flight(rig)
    navigator.command((0, 0, 0), 3)
    vehicle.mode = vehicle.PILOT  # which MAVROS tells only with the next heartbeat
    navigator.say("arrived")
    rig.run(2)
    vehicle.mode = vehicle.OURS
    rig.run(3)
    assert not vehicle.asked_modes


@both_links
def test_it_follows_a_climb_within_the_range(launch, kind):
    rig, vehicle = launch(kind, {"mission.altitude_range": [30, 50], "mission.climb_rate": 2})
    navigator = in_flight(rig)
    navigator.command((0, 0, 9), 3)
    assert vehicle.velocity[2] == pytest.approx(2, abs=0.1)
    navigator.command((0, 0, 9), 10)
    assert vehicle.position[2] == pytest.approx(50, abs=0.2)


@both_links
def test_with_an_origin_the_map_does_not_move_with_the_autopilots_zero_point(launch, kind):
    rig, vehicle = launch(kind, {"origin": ORIGIN})
    navigator = ScriptedNavigator(rig)
    navigator.say("idle")
    hand_over(rig)
    assert not navigator.poses and "latitude and longitude" in rig.adapter.trouble()
    vehicle.zero = ORIGIN[::-1]
    rig.run(1)
    assert not navigator.in_control and "check `origin`" in rig.adapter.trouble()
    vehicle.zero, vehicle.position[:2] = Frame(ORIGIN).to_geo(100, -50), (7, 9)
    rig.run(1)
    place = navigator.poses[-1].pose.position
    assert (place.x, place.y, place.z) == pytest.approx((107, -41, ALTITUDE), abs=0.01)
    assert navigator.in_control and navigator.poses[-1].header.frame_id == "map"


@both_links
def test_the_first_battery_is_passed_on(launch, kind):
    rig, vehicle = launch(kind)
    batteries = ScriptedNavigator(rig).batteries
    rig.run(1)
    assert batteries[-1].percentage == pytest.approx(0.9)
    for unknown in ({"percentage": -0.01, "present": True}, {"percentage": 0.9, "present": False}):
        vehicle.battery = unknown
        rig.run(1)
        assert math.isnan(batteries[-1].percentage)
    second = {"location": "id1", "header": header(0)}
    second["header"].frame_id = "1"
    vehicle.battery, heard = second, len(batteries)
    rig.run(2)
    assert len(batteries) == heard


def test_mavros_is_asked_for_the_streams(launch):
    """mavros#1448: a topic stays silent until someone asks for its stream."""
    rig, copter = launch(CopterBehindMavros, {"origin": ORIGIN})
    rig.run(7)
    assert copter.intervals == {32: 20, 33: 20, 147: 1}


def test_firmware_without_a_status_is_flown_under_a_warning(launch):
    rig, copter = launch(CopterOnDds)
    copter.sends_mode = False
    rig.run(1)
    in_flight(rig)
    assert "a takeover does not pause the flight" in rig.adapter.trouble()


def test_it_is_not_flown_if_it_should_land_or_is_no_copter(launch):
    rig, copter = launch(CopterOnDds, {"mission.land": True})
    navigator, copter.sends_mode = ScriptedNavigator(rig), False
    navigator.say("idle")
    hand_over(rig)
    rig.run(2)
    assert not navigator.in_control and "waiting for the flight mode" in rig.adapter.trouble()
    copter.sends_mode, copter.vehicle_type = True, 3  # a plane, whose mode 4 is ACRO
    rig.run(1)
    assert not navigator.in_control and "waiting for a copter" in rig.adapter.trouble()


@pytest.mark.parametrize(
    ("kind", "changes", "package"),
    [
        (Px4BehindMavros, {}, "mavros_msgs"),
        (CopterOnDds, {"mission.land": True}, "ardupilot_msgs"),
        (CopterOnDds, {"origin": ORIGIN}, "geographic_msgs"),
    ],
)
def test_a_missing_message_package_is_named(launch, monkeypatch, kind, changes, package):
    monkeypatch.setitem(sys.modules, f"{package}.msg", None)
    with pytest.raises(InputError, match=package):
        launch(kind, changes)


@pytest.mark.parametrize(("height", "status"), [(ALTITUDE - 4, 1), (ALTITUDE - 2, 0)])
def test_await_altitude_succeeds_only_at_the_altitude(tmp_path, height, status):
    with Rig(Stack({"await_altitude": {"scenario": "mavros"}}), tmp_path) as rig:
        assert "nothing publishes" in rig.nodes["await_altitude"].trouble()
        rig.node.create_publisher(PoseStamped, "pose", 1).publish(pose_stamped(0, (0, 0, height)))
        rig.settle()
        assert rig.end("await_altitude") == status


@pytest.mark.parametrize(
    ("overrides", "options", "cause"),
    [
        ({"mission.max_accel": None}, {}, "mission.max_accel: is missing"),
        ({}, {"bag": "."}, "exists already"),
        ({}, {"memory": __file__}, "test_mavros.py"),
    ],
)
def test_what_the_nodes_would_refuse_is_refused_before_they_start(overrides, options, cause):
    with pytest.raises(InputError, match=cause):
        mavros_stack(load_scenario("mavros", overrides), MavrosOptions(**options))
