"""The nodes of gazebo.launch.py against a stand-in for Gazebo's multicopter controller."""

import math

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

pytest.importorskip("rclpy")

from geometry_msgs.msg import Quaternion, Twist
from nav_msgs.msg import Odometry
from stack_helpers import SHORT_MISSION, Rig, ScriptedNavigator

from uav_dq_nav.ros.builders import odometry
from uav_dq_nav.ros.launch_support.stack_list import gazebo_stack
from uav_dq_nav.ros.launch_support.stack_options import GazeboOptions
from uav_dq_nav.scenario.loader import load_scenario

SCENARIO = load_scenario("gazebo", SHORT_MISSION)
MISSION = SCENARIO.settings.mission


class Drone:
    """Keeps its last command for ever, in the body frame, and leans into its acceleration."""

    def __init__(self, rig):
        self.position, self.velocity, self.command = np.zeros(3), np.zeros(3), np.zeros(3)
        self.sends_odometry = True
        self._rig = rig
        self._yaw, self._thrust = Rotation.from_euler("z", 2.0), np.array([0, 0, 9.8])
        self._odometry = rig.node.create_publisher(Odometry, "odom", 10)
        rig.node.create_subscription(Twist, "body_cmd_vel", self._hear, 10)  # reliable, as bridged

    def step(self, dt):
        wanted = np.clip(2 * (self._attitude().apply(self.command) - self.velocity), -4.5, 4.5)
        self._thrust += (np.add(wanted, (0, 0, 9.8)) - self._thrust) * dt / 0.2
        self.velocity += (self._thrust - (0, 0, 9.8)) * dt
        self.position += self.velocity * dt
        if self.sends_odometry:
            message = odometry(self._rig.nanoseconds, self.position)
            x, y, z, w = map(float, self._attitude().as_quat())
            message.pose.pose.orientation = Quaternion(x=x, y=y, z=z, w=w)
            self._odometry.publish(message)

    def _attitude(self):
        east, north, up = self._thrust
        return Rotation.from_rotvec((-north / up, east / up, 0)) * self._yaw

    def _hear(self, twist):
        self.command = np.array([twist.linear.x, twist.linear.y, twist.linear.z])


def test_it_takes_off_flies_the_mission_and_hovers_at_the_goal(tmp_path):
    with Rig(gazebo_stack(SCENARIO, GazeboOptions()), tmp_path) as rig:
        rig.vehicle = drone = Drone(rig)
        rig.run_until(lambda: rig.track)
        assert drone.position == pytest.approx((0, 0, MISSION.altitude), abs=3)
        assert rig.fly(SCENARIO).valid
        rig.run(8)
        assert math.dist(drone.position[:2], MISSION.goal) < MISSION.goal_radius
        assert drone.position[2] == pytest.approx(MISSION.altitude, abs=0.2)


def test_it_follows_a_climb_within_the_range_and_lands_when_asked(tmp_path):
    changes = {"mission.altitude_range": [30, 50], "mission.climb_rate": 4, "mission.land": True}
    stack = gazebo_stack(load_scenario("gazebo", changes), GazeboOptions())
    with Rig(stack, tmp_path, ["gazebo_adapter"]) as rig:
        rig.vehicle, navigator = Drone(rig), ScriptedNavigator(rig)
        navigator.say("idle")
        rig.run_until(lambda: navigator.in_control)
        assert rig.vehicle.position[2] > 37
        navigator.say("flying")
        heights = []
        for _ in range(26):
            navigator.command((0, 0, 9), 0.5)
            heights.append(rig.vehicle.position[2])
        assert 49.7 < heights[-1] <= max(heights) < 50.3
        navigator.say("arrived")
        rig.run(22)
        assert abs(rig.vehicle.position[2]) < 0.3 and not navigator.in_control


@pytest.mark.parametrize("fault", ["no odometry", "exit"])
def test_the_last_command_is_zero(tmp_path, fault):
    with Rig(gazebo_stack(SCENARIO, GazeboOptions()), tmp_path, ["gazebo_adapter"]) as rig:
        rig.vehicle = drone = Drone(rig)
        rig.run(1)
        assert not drone.command.any(), "it must not take off before the navigator is ready"
        ScriptedNavigator(rig).say("idle")
        rig.run(1)
        assert drone.command.any()
        if fault == "exit":
            rig.end("gazebo_adapter")
        else:
            drone.sends_odometry = False
            rig.run(0.7)
            assert "odom from Gazebo's bridge" in rig.nodes["gazebo_adapter"].trouble()
        assert not drone.command.any()
