"""`gazebo_adapter`: takes off, turns `cmd_vel` into Gazebo's body frame, and lands."""

from __future__ import annotations

import math
import sys

from geometry_msgs.msg import Twist, Vector3
from nav_msgs.msg import Odometry
from rclpy.qos import qos_profile_sensor_data

from uav_dq_nav.formats.rosbag.messages import position_of
from uav_dq_nav.ros import qos
from uav_dq_nav.ros.adapter import Adapter
from uav_dq_nav.ros.following import Setpoint, clamp, climb_beside_hold
from uav_dq_nav.ros.gazebo.frames import body_command
from uav_dq_nav.ros.launch_support.stack_options import GazeboAdapterOptions
from uav_dq_nav.ros.navigator_link import NavigatorLink
from uav_dq_nav.ros.parameters import read_options, read_settings
from uav_dq_nav.ros.runner import run_node

_ALTITUDE_GAIN = 0.5  # 1/s; a quarter of the bandwidth of the drone's velocity loop


class GazeboNode(Adapter):
    """Gazebo has no autopilot and no pilot, so this node takes their part."""

    def __init__(self) -> None:
        super().__init__("gazebo_adapter", "steering")
        self._may_start = read_options(self, GazeboAdapterOptions).start
        self._settings = read_settings(self)
        self._navigator = NavigatorLink(self, self._settings)
        self._navigator.observe_mode(True)
        self._is_landing = False
        self._steered_at: float | None = None
        # Reliable, or the bridge would not hear it.
        self._commands = self.create_publisher(Twist, "body_cmd_vel", qos.OUTPUT)
        self.create_subscription(Odometry, "odom", self._steer, qos_profile_sensor_data)

    def trouble(self) -> str:
        if self._steered_at is None:
            return f"waiting for {self.resolve_topic_name('odom')} from Gazebo's bridge"
        return "" if self._is_landing else self._navigator.trouble()

    def poll(self) -> None:
        super().poll()
        timeout = self._settings.safety.pose_timeout
        if self._steered_at is not None and self.now() - self._steered_at > timeout:
            self._hover()

    def close(self) -> None:
        self._navigator.observe_mode(False)
        self._hover()

    def _steer(self, odometry: Odometry) -> None:
        """At each odometry, since a command in the body frame turns as the body tilts."""
        position, mission = position_of(odometry), self._settings.mission
        if not all(map(math.isfinite, position)):
            self._hover()
            return
        self._steered_at = self.now()
        setpoint = self._next_setpoint(position)
        climb = climb_beside_hold(setpoint, mission)
        if setpoint.altitude is not None:
            climb += _ALTITUDE_GAIN * (setpoint.altitude - position[2])
        attitude = odometry.pose.pose.orientation
        x, y, z = body_command(
            (*setpoint.velocity[:2], clamp(climb, -mission.climb_rate, mission.climb_rate)),
            (attitude.x, attitude.y, attitude.z, attitude.w),
        )
        self._commands.publish(Twist(linear=Vector3(x=x, y=y, z=z)))

    def _next_setpoint(self, position: tuple[float, float, float]) -> Setpoint:
        navigator = self._navigator
        if navigator.should_land():
            self._is_landing = True
            navigator.observe_mode(False)
        if self._is_landing:
            return Setpoint(altitude=0.0)
        setpoint = navigator.step(position, taking_off=True)
        if not navigator.handover.in_control and navigator.is_ready:
            return Setpoint(altitude=self._settings.mission.altitude)
        if self._may_start:
            navigator.start_flight()
        return setpoint

    def _hover(self) -> None:
        """Gazebo's commands never expire, and zero is the same in every frame."""
        self._steered_at = None
        self._navigator.follower.reset(self.now())
        self._commands.publish(Twist())


def main() -> int:
    return run_node(GazeboNode)


if __name__ == "__main__":
    sys.exit(main())
