"""`gazebo_adapter`: takes off, and turns the navigator's `cmd_vel` into Gazebo's body frame."""

from __future__ import annotations

import sys

from geometry_msgs.msg import Twist, TwistStamped, Vector3
from nav_msgs.msg import Odometry
from rclpy.qos import qos_profile_sensor_data

from uav_dq_nav.formats.rosbag.messages import position_of, velocity_of
from uav_dq_nav.ros import qos
from uav_dq_nav.ros.adapter import Adapter
from uav_dq_nav.ros.following import VelocityFollower
from uav_dq_nav.ros.gazebo.frames import body_command
from uav_dq_nav.ros.parameters import read_settings
from uav_dq_nav.ros.runner import run_node


class GazeboNode(Adapter):
    def __init__(self) -> None:
        super().__init__("gazebo_adapter", "steering")
        settings = read_settings(self)
        self._altitude = settings.mission.altitude
        self._pose_timeout = settings.safety.pose_timeout
        self._follower = VelocityFollower(settings.mission)
        self._steered_at: float | None = None
        # Reliable, or the bridge would not hear it.
        self._commands = self.create_publisher(Twist, "body_cmd_vel", qos.OUTPUT)
        self.create_subscription(TwistStamped, "cmd_vel", self._hear_command, qos.OUTPUT)
        self.create_subscription(Odometry, "odom", self._steer, qos_profile_sensor_data)

    def trouble(self) -> str:
        if self._steered_at is None:
            return f"waiting for {self.resolve_topic_name('odom')} from Gazebo's bridge"
        return ""

    def poll(self) -> None:
        super().poll()
        if self._steered_at is not None and self.now() - self._steered_at > self._pose_timeout:
            self._hover()

    def close(self) -> None:
        self._hover()

    def _hear_command(self, command: TwistStamped) -> None:
        self._follower.command(self.now(), velocity_of(command)[:2])

    def _steer(self, odometry: Odometry) -> None:
        """At each odometry, since a command in the body frame turns as the body tilts."""
        self._steered_at = self.now()
        attitude = odometry.pose.pose.orientation
        x, y, z = body_command(
            self._follower.step(self._steered_at),
            self._altitude - position_of(odometry)[2],
            (attitude.x, attitude.y, attitude.z, attitude.w),
        )
        self._commands.publish(Twist(linear=Vector3(x=x, y=y, z=z)))

    def _hover(self) -> None:
        """Gazebo's commands never expire, and zero is the same in every frame."""
        self._steered_at = None
        self._follower.reset(self.now(), (0.0, 0.0))
        self._commands.publish(Twist())


def main() -> int:
    return run_node(GazeboNode)


if __name__ == "__main__":
    sys.exit(main())
