"""The nodes of mavros.launch.py and ardupilot.launch.py against a stand-in for the autopilot."""

import math

import numpy as np
import pytest
import yaml

pytest.importorskip("rclpy")

from geometry_msgs.msg import PoseStamped, TwistStamped
from rclpy.qos import qos_profile_sensor_data
from stack_helpers import SHORT_MISSION, Rig, fresh_namespace

from uav_dq_nav.errors import InputError
from uav_dq_nav.ros.builders import pose_stamped
from uav_dq_nav.ros.launch_support.stack_list import (
    GATE,
    ardupilot_stack,
    mavros_stack,
    stream_request,
)
from uav_dq_nav.ros.launch_support.stack_options import ArdupilotOptions, MavrosOptions
from uav_dq_nav.scenario.loader import load_scenario

# The stack, its options, the autopilot's two topics, and the longest silence that it stands.
STACKS = {
    "mavros": (
        mavros_stack,
        MavrosOptions,
        "local_position/pose",
        "setpoint_velocity/cmd_vel",
        0.5,
    ),
    "ardupilot": (ardupilot_stack, ArdupilotOptions, "pose/filtered", "cmd_vel", 3.0),
}


class Autopilot:
    """Takes off by itself. Its topics are best-effort, as in PX4-Autopilot#21310."""

    def __init__(self, rig, pose_topic, command_topic, altitude):
        self.position, self.velocity = np.zeros(3), np.zeros(3)
        self.commanded_at = []
        self._rig, self._altitude, self._command = rig, altitude, None
        self._poses = rig.node.create_publisher(PoseStamped, pose_topic, qos_profile_sensor_data)
        rig.node.create_subscription(
            TwistStamped, command_topic, self._hear, qos_profile_sensor_data
        )

    def step(self, dt):
        climb = (0, 0, min(4, self._altitude - self.position[2]))
        wanted = climb if self._command is None else self._command
        self.velocity += np.clip((wanted - self.velocity) / 0.4, -2.5, 2.5) * dt
        self.position += self.velocity * dt
        # Stamped by a clock of its own, and labelled as in ardupilot#33993.
        pose = pose_stamped(self._rig.nanoseconds + 10**15, self.position)
        pose.header.frame_id = "base_link"
        self._poses.publish(pose)

    def _hear(self, command):
        assert self.position[2] > self._altitude - 4, "mavros#1944: a command ends the take-off"
        assert command.header.frame_id == "map", "ardupilot#34002: base_link is mirrored"
        linear = command.twist.linear
        self._command = np.array([linear.x, linear.y, linear.z])
        assert np.isfinite(self._command).all(), "ardupilot#31373: a flyaway"
        self.commanded_at.append(self._rig.t)


@pytest.mark.parametrize("name", STACKS)
def test_a_whole_mission_on_the_autopilots_own_topics(name, tmp_path):
    make_stack, options, pose_topic, command_topic, longest_silence = STACKS[name]
    scenario, namespace = load_scenario(name, SHORT_MISSION), fresh_namespace()
    mission, prefix = scenario.settings.mission, f"{namespace}/autopilot/"
    stack = make_stack(scenario, options(signal="simulated", prefix=prefix))
    with Rig(stack, tmp_path, namespace=namespace) as rig:
        rig.vehicle = Autopilot(rig, prefix + pose_topic, prefix + command_topic, mission.altitude)
        rig.run_until(lambda: rig.vehicle.commanded_at)
        rig.run(2)
        assert rig.navigator_state == "idle"
        rig.call("navigator/start")
        assert rig.fly(scenario).valid
        rig.run(5)
        assert math.dist(rig.vehicle.position, (*mission.goal, mission.altitude)) < 5
        assert np.diff(rig.vehicle.commanded_at).max() < longest_silence


def test_a_gate_that_is_stopped_does_not_start_the_navigator(tmp_path):
    stack = mavros_stack(load_scenario("mavros"), MavrosOptions(signal="external"))
    with Rig(stack, tmp_path) as rig:
        assert "nothing publishes" in rig.nodes[GATE].trouble()
        assert rig.end(GATE) == 1


def test_mavros_is_asked_for_the_local_position():
    """mavros#1448: the topic stays silent until someone asks for the stream."""
    *_, service, _, request = stream_request(MavrosOptions())
    assert service == "/mavros/set_message_interval"
    assert yaml.safe_load(request)["message_id"] == 32


@pytest.mark.parametrize(
    ("overrides", "options", "cause"),
    [
        ({"mission.dt": 0.5}, {}, "mission.dt: at most 0.4 s"),
        ({"mission.max_accel": None}, {}, "mission.max_accel: is missing"),
        ({}, {"bag": "."}, "exists already"),
        ({}, {"memory": __file__}, "test_mavros.py"),
    ],
)
def test_what_would_fail_in_the_air_is_refused_on_the_ground(overrides, options, cause):
    with pytest.raises(InputError, match=cause):
        mavros_stack(load_scenario("mavros", overrides), MavrosOptions(**options))


def test_an_origin_that_the_autopilot_cannot_know_is_warned_of():
    scenario = load_scenario("ardupilot", {"origin": [47.4, 8.5]})
    assert "unless home is at [47.4, 8.5]" in ardupilot_stack(scenario, ArdupilotOptions()).warning
