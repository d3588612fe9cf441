"""The nodes of px4.launch.py against a stand-in for PX4, which asserts PX4's rules throughout."""

import importlib.util
import math
from contextlib import ExitStack

import numpy as np
import pytest

pytest.importorskip("rclpy")

from geometry_msgs.msg import PoseStamped, TwistStamped
from px4_standin import HOLD, OFFBOARD, POSITION, RELEASES, Px4, use_release
from ros_helpers import Probe
from stack_helpers import SHORT_MISSION, Rig
from std_msgs.msg import Empty

from uav_dq_nav.ros.builders import velocity_command
from uav_dq_nav.ros.launch_support.stack_list import px4_stack
from uav_dq_nav.ros.launch_support.stack_options import Px4Options
from uav_dq_nav.scenario.loader import load_scenario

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
    """In the navigator's place."""
    publisher = rig.node.create_publisher(TwistStamped, "cmd_vel", 10)
    for _ in range(round(seconds / MISSION.dt)):
        publisher.publish(velocity_command(rig.nanoseconds, velocity))
        rig.run(MISSION.dt)


def test_a_whole_mission_from_the_ground_with_an_estimator_reset(launch):
    rig, px4 = launch(**HANDS_OFF)
    rig.run_until(lambda: px4.position[0] > 15)
    px4.ned[0] -= 4
    px4.estimate["xy_reset_counter"] = 1
    assert rig.fly(SCENARIO).valid
    rig.run(8)
    assert math.dist(px4.position, (*MISSION.goal, MISSION.altitude)) < MISSION.goal_radius
    assert np.linalg.norm(px4.velocity) < 0.3
    assert px4.commands == [176, 400] and px4.mode == OFFBOARD
    velocities = np.array([setpoint.velocity for setpoint in px4.setpoints])
    assert 0.9 < np.linalg.norm(velocities, axis=1).max() / MISSION.v_max < 1.0001
    assert np.linalg.norm(np.diff(velocities, axis=0), axis=1).max() < 0.1001 * MISSION.max_accel


def test_a_pilot_who_takes_over_keeps_control_and_handing_back_resumes_nothing(launch):
    rig, px4 = launch(**HANDS_OFF)
    rig.run_until(lambda: np.linalg.norm(px4.velocity[:2]) > 5)
    px4.mode = POSITION
    rig.run(10)
    assert (px4.mode, px4.commands, rig.navigator_state) == (POSITION, [176, 400], "aborted")
    rig.call("navigator/start")  # too early: it does not have the vehicle
    rig.run(4)
    assert rig.navigator_state == "aborted"
    px4.mode, held = OFFBOARD, px4.position
    rig.run(5)
    assert math.dist(px4.position, held) < 1
    rig.call("navigator/start")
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
    command(rig, (5, 0, 2), 4)
    assert px4.position == (0, 0, 0) and not px4.commands
    assert rig.nodes["px4_adapter"].trouble() == "waiting for mission.altitude"


def test_a_refusal_is_logged_and_not_fought(launch, capfd):
    rig, px4 = launch(ADAPTER, **HANDS_OFF)
    px4.accepts_commands = False
    rig.run(12)
    assert px4.commands == [176] * 5
    assert "PX4 refused command 176" in capfd.readouterr().err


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
    px4.estimate |= {"xy_global": True, "ref_lon": 0.001}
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
