"""The nodes of px4.launch.py against a stand-in for PX4, which asserts PX4's rules throughout."""

import importlib.util
import math
from contextlib import ExitStack

import numpy as np
import pytest

pytest.importorskip("rclpy")

from geometry_msgs.msg import PoseStamped
from px4_standin import HOLD, LAND, OFFBOARD, POSITION, RELEASES, Px4, use_release
from ros_helpers import Probe
from stack_helpers import SHORT_MISSION, Rig, ScriptedNavigator
from std_msgs.msg import Empty

from uav_dq_nav.ros.launch_support.stack_list import px4_stack
from uav_dq_nav.ros.launch_support.stack_options import Px4Options
from uav_dq_nav.scenario.loader import load_scenario

LANDING = load_scenario("px4", SHORT_MISSION | {"mission.land": True})
SCENARIO = load_scenario("px4", SHORT_MISSION)
MISSION = SCENARIO.settings.mission
HANDS_OFF = {"offboard": True, "arm": True, "takeoff": True, "start": True}
ADAPTER = ["px4_adapter"]


@pytest.fixture
def launch(tmp_path, monkeypatch):
    """Gives the rig and its PX4, by default of the newest release whose messages can be had."""

    def start(only=None, release=None, firmware=None, prefix="", scenario=SCENARIO, **options):
        for candidate in [release] if release else reversed(RELEASES):
            if msg := use_release(candidate, monkeypatch):
                break
        else:
            pytest.skip("another release of px4_msgs is installed")
        stack = px4_stack(scenario, Px4Options(signal="simulated", **options))
        rig = cleanup.enter_context(Rig(stack, tmp_path, only))
        rig.vehicle = Px4(rig.node, msg, firmware or candidate, prefix=prefix)
        return rig, rig.vehicle

    with ExitStack() as cleanup:
        yield start


def hand_over(rig, px4):
    """As a pilot does, at the mission's altitude."""
    px4.armed, px4.mode, px4.ned[2] = True, POSITION, -MISSION.altitude
    rig.run(2)
    px4.mode = OFFBOARD
    rig.run(0.5)


def command(rig, velocity, seconds):
    """As another program would that has no `flight_state`."""
    ScriptedNavigator(rig).command(velocity, seconds)


def test_a_whole_mission_from_the_ground_to_the_ground_with_an_estimator_reset(launch):
    rig, px4 = launch(scenario=LANDING, **HANDS_OFF)
    rig.run_until(lambda: px4.position[0] > 15)
    px4.ned[0] -= 4
    px4.estimate["xy_reset_counter"] = 1
    assert rig.fly(SCENARIO).valid
    rig.run_until(lambda: not px4.armed, at_most=30)
    assert math.dist(px4.position, (*MISSION.goal, 0)) < MISSION.goal_radius + 3
    assert px4.commands == [176, 400, 21] and px4.mode == LAND
    velocities = np.array([setpoint.velocity for setpoint in px4.setpoints])
    assert 0.9 < np.linalg.norm(velocities, axis=1).max() / MISSION.v_max < 1.0001
    assert np.linalg.norm(np.diff(velocities, axis=0), axis=1).max() < 0.1001 * MISSION.max_accel


def test_a_pilot_who_takes_over_keeps_control_and_handing_back_resumes_nothing(launch):
    rig, px4 = launch(**HANDS_OFF)
    rig.run_until(lambda: np.linalg.norm(px4.velocity[:2]) > 5)
    px4.mode = POSITION
    rig.run(10)
    assert (px4.mode, px4.commands, rig.navigator_state) == (POSITION, [176, 400], "paused")
    assert not rig.call("navigator/resume").success  # it does not have the vehicle
    px4.mode, held = OFFBOARD, px4.position
    rig.run(5)
    assert math.dist(px4.position, held) < 1 and rig.navigator_state == "paused"
    assert rig.call("navigator/resume").success
    rig.run_until(lambda: math.dist(px4.position, held) > 5, at_most=10)


@pytest.mark.parametrize("release", RELEASES)
def test_each_release_is_heard_and_flown_in_its_own_frame(launch, release):
    """px4_ros_com#230, and PX4-Autopilot#21310: PX4 publishes best-effort."""
    rig, px4 = launch(ADAPTER, release)
    poses = []
    rig.node.create_subscription(PoseStamped, "pose", poses.append, 10)
    hand_over(rig, px4)
    command(rig, (3, -4, 0), 3)
    assert list(px4.setpoints[-1].velocity) == [-4, 3, 0]
    assert px4.setpoints[-1].position[2] == -MISSION.altitude
    place = poses[-1].pose.position
    assert place.x > 3 and place.y < -4 and place.z == MISSION.altitude


def test_by_default_it_neither_switches_mode_nor_arms_nor_takes_off(launch):
    rig, px4 = launch(ADAPTER)
    rig.run(4)
    assert px4.mode == HOLD
    px4.mode = OFFBOARD
    rig.run(4)
    assert not px4.armed
    px4.armed = True
    ScriptedNavigator(rig).say("flying")
    command(rig, (5, 0, 2), 4)
    assert px4.position == (0, 0, 0) and not px4.commands
    assert rig.nodes["px4_adapter"].trouble() == "waiting for mission.altitude"


@pytest.mark.parametrize("release", ["1.14", "1.18"])
def test_a_refusal_is_told_and_not_fought_with_or_without_acknowledgements(launch, capfd, release):
    rig, px4 = launch(ADAPTER, release, **HANDS_OFF)
    px4.accepts_commands = False
    ScriptedNavigator(rig).say("idle")
    rig.run(12)
    assert px4.commands == [176] * 5
    assert "PX4 did not follow the request" in rig.nodes["px4_adapter"].trouble()
    assert ("PX4 refused command 176" in capfd.readouterr().err) == (release != "1.14")


@pytest.mark.parametrize("release", ["1.14", "1.18"])
def test_it_takes_off_only_once_the_navigator_is_ready_and_asks_once(launch, release):
    rig, px4 = launch(ADAPTER, release, scenario=LANDING, **HANDS_OFF)
    navigator = ScriptedNavigator(rig)
    rig.run(4)
    assert not px4.commands
    assert rig.nodes["px4_adapter"].trouble() == "waiting for the navigator to be ready"
    navigator.say("idle")
    rig.run_until(lambda: navigator.in_control, at_most=20)
    assert px4.position[2] > MISSION.altitude - 3
    for state in ("returning", "returned"):
        navigator.say(state)
    rig.run(3)
    assert px4.commands == [176, 400, 21]


def test_it_follows_a_climb_within_the_range_and_then_holds_the_height(launch):
    heights = {"mission.altitude_range": [30, 55], "mission.climb_rate": 2}
    rig, px4 = launch(ADAPTER, scenario=load_scenario("px4", heights))
    hand_over(rig, px4)
    command(rig, (0, 0, 9), 3)
    assert -px4.velocity[2] == pytest.approx(2, abs=0.25)
    command(rig, (0, 0, 0), 4)
    held = -px4.setpoints[-1].position[2]
    assert held == pytest.approx(46, abs=0.5) == px4.position[2]
    for climb, end in ((9, 55), (-9, 30)):
        command(rig, (0, 0, climb), 20)
        assert px4.position[2] == pytest.approx(end, abs=0.2)
    assert all(30 <= -setpoint.position[2] <= 55 for setpoint in px4.setpoints)


def test_the_battery_is_passed_on(launch):
    rig, px4 = launch(ADAPTER, "1.18")
    batteries = ScriptedNavigator(rig).batteries
    rig.run(1)
    assert (batteries[-1].percentage, batteries[-1].current) == pytest.approx((0.9, -20))
    px4.battery = -1.0  # unknown
    rig.run(1)
    assert math.isnan(batteries[-1].percentage)


@pytest.mark.parametrize("fault", ["no command", "nan", "no position", "invalid position", "exit"])
def test_a_fault_brings_it_to_rest(launch, fault):
    rig, px4 = launch(ADAPTER)
    hand_over(rig, px4)
    command(rig, (1e9, 0, 0), 4)
    assert list(px4.setpoints[-1].velocity) == [0, MISSION.v_max, 0]
    px4.sends_position = fault != "no position"
    px4.estimate["xy_valid"] = fault != "invalid position"
    if fault == "exit":
        rig.end("px4_adapter")
    elif fault == "no command":
        rig.run(5)
    else:
        command(rig, (math.nan if fault == "nan" else 8, 0, 0), 5)
    assert list(px4.setpoints[-1].velocity) == [0, 0, 0]


def test_without_px4s_status_it_lets_the_failsafe_act(launch):
    rig, px4 = launch(ADAPTER)
    hand_over(rig, px4)
    px4.sends_status = False
    command(rig, (5, 0, 0), 3)
    assert px4.failsafe


def test_an_estimator_reset_is_announced_once(launch):
    rig, px4 = launch(ADAPTER)
    resets = []
    rig.node.create_subscription(Empty, "pose_reset", resets.append, 10)
    px4.estimate["z_reset_counter"] = 255
    rig.run(1)
    assert not resets
    px4.estimate["z_reset_counter"] = 0
    rig.run(1)
    assert len(resets) == 1


def test_with_an_origin_it_waits_for_px4s_global_reference(launch):
    rig, px4 = launch(ADAPTER, scenario=load_scenario("px4", {"origin": [0, 0]}), **HANDS_OFF)
    poses = []
    rig.node.create_subscription(PoseStamped, "pose", poses.append, 10)
    rig.run(3)
    assert not poses and not px4.commands
    assert "global reference" in rig.nodes["px4_adapter"].trouble()
    ScriptedNavigator(rig).say("idle")
    px4.estimate |= {"xy_global": True, "ref_lon": 0.1}
    rig.run(3)
    assert not px4.commands and "check `origin`" in rig.nodes["px4_adapter"].trouble()
    px4.estimate["ref_lon"] = 0.001
    rig.run(1)
    assert poses[-1].pose.position.x == pytest.approx(111.32, abs=0.01)


@pytest.mark.parametrize(
    ("mismatch", "hint"),
    [
        ({"release": "1.16", "firmware": "1.18"}, "vehicle_status_v4, not"),
        ({"prefix": "px4_1/"}, "try the namespace"),
        ({}, "is px4_msgs of the firmware's release?"),  # PX4-Autopilot#22523
    ],
)
def test_a_silent_status_is_explained(launch, mismatch, hint):
    rig, px4 = launch(ADAPTER, **mismatch)
    px4.sends_status = bool(mismatch)
    rig.run(1)
    assert hint in rig.nodes["px4_adapter"].trouble()


def test_without_px4_msgs_the_program_says_so():
    if importlib.util.find_spec("px4_msgs"):
        pytest.skip("px4_msgs is installed")
    with Probe() as probe:
        adapter = probe.start("uav_dq_nav.ros.px4.node", {"scenario": "px4"})
        assert adapter.wait() == 2
        assert adapter.output.startswith("error: px4_msgs: not found")
