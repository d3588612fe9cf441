"""What the adapters for MAVROS and for ArduPilot's DDS share: a pose in, a velocity out."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

from geometry_msgs.msg import PoseStamped, TwistStamped
from rclpy.qos import qos_profile_sensor_data

from uav_dq_nav.formats.rosbag.messages import position_of
from uav_dq_nav.ros import qos
from uav_dq_nav.ros.adapter import Adapter
from uav_dq_nav.ros.builders import FRAME, velocity_command
from uav_dq_nav.ros.navigator_link import NavigatorLink
from uav_dq_nav.ros.parameters import read_options, read_settings
from uav_dq_nav.scenario.coordinates import Frame, is_on_earth

_PERIOD = 0.1  # s
_LAST_ZEROS = 5  # commands, since any one of them may be lost
_STILL = (0.0, 0.0, 0.0)


class VelocityAdapter(Adapter):
    """Any velocity, even zero, cancels a take-off or a fly-to in ArduCopter's GUIDED mode. So
    commands go out only during a flight and while braking after it, unless `streams_when_idle`.

    With an `origin`, x and y come from the autopilot's latitude and longitude. Its own zero point
    then does not matter, which moves with each start of the estimator or each arming.
    """

    streams_when_idle = False
    pose_topic: str
    global_topic: str
    command_topic: str

    def __init__(self, name: str, options: type[Any]) -> None:
        super().__init__(name, "following the navigator")
        self._prefix = read_options(self, options).prefix
        self.settings = read_settings(self)
        self.navigator = NavigatorLink(self, self.settings)
        self._frame = Frame(self.settings.origin) if self.settings.origin else None
        self._local: PoseStamped | None = None
        self._position: tuple[float, float, float] | None = None
        self.pose_heard_at = self._position_at = -math.inf
        self._zeros_left = 0
        self._poses = self.create_publisher(PoseStamped, "pose", qos.OUTPUT)
        self._commands = self.create_publisher(
            TwistStamped, self.theirs(self.command_topic), qos.OUTPUT
        )
        self.listen(PoseStamped, self.pose_topic, self._hear_pose)
        self.create_timer(_PERIOD, self.turn)

    def mode_trouble(self) -> str:
        """Why the autopilot does not obey; empty if it does."""
        raise NotImplementedError

    def request_landing(self) -> None:
        raise NotImplementedError

    def theirs(self, name: str) -> str:
        return "/".join(["", *filter(None, self._prefix.split("/")), name])

    def listen(self, kind: type, name: str, callback: Callable[[Any], None]) -> None:
        self.create_subscription(kind, self.theirs(name), callback, qos_profile_sensor_data)

    def silence_hint(self, name: str) -> str:
        topic = self.theirs(name)
        if self.count_publishers(topic):
            return f"{topic} has a publisher but is silent"
        return f"nothing publishes {topic}; check `prefix` and ROS_DOMAIN_ID"

    @property
    def hears_pose(self) -> bool:
        return self._is_fresh(self.pose_heard_at)

    def observe_mode(self, obeys: bool) -> None:
        """The autopilot has just told its mode."""
        self.navigator.observe_mode(obeys)
        if not obeys:  # and so it has dropped our last velocity
            self.navigator.follower.reset(self.now())
            self._zeros_left = 0
        elif self.navigator.should_land():
            self.request_landing()

    def observe_global_position(self, stamp: Any, latitude: float, longitude: float) -> None:
        # ArduPilot sends 0, 0 until it has a position.
        is_valid = is_on_earth(latitude, longitude) and (latitude, longitude) != (0, 0)
        if self._frame and self._local and self.hears_pose and is_valid:
            x, y = map(float, self._frame.to_xy(latitude, longitude))
            self._pass_on(self._local, stamp, x, y)

    def turn(self) -> None:
        navigator = self.navigator
        velocity = navigator.step(self._fresh_position()).velocity
        is_flying = navigator.handover.in_control and navigator.handover.is_flying
        if any(velocity) or (is_flying and navigator.follower.has_command(self.now())):
            self._zeros_left = _LAST_ZEROS
        elif self._zeros_left:
            self._zeros_left -= 1
        elif not self.streams_when_idle:
            return
        self._send(velocity)

    def close(self) -> None:
        self.navigator.observe_mode(False)
        if self._zeros_left:
            self._send(_STILL)

    def trouble(self) -> str:
        if not self.hears_pose:
            return f"waiting for the pose: {self.silence_hint(self.pose_topic)}"
        position = self._fresh_position()
        if position is None:
            return (
                "waiting for a latitude and longitude to place the vehicle by `origin`, "
                f"on {self.theirs(self.global_topic)}"
            )
        if misplacement := self.navigator.handover.misplacement(position):
            return f"waiting for {misplacement}"
        return (self.navigator.is_ready and self.mode_trouble()) or self.navigator.trouble()

    def _hear_pose(self, pose: PoseStamped) -> None:
        x, y, z = position_of(pose)
        if all(map(math.isfinite, (x, y, z))):
            self._local, self.pose_heard_at = pose, self.now()
            if self._frame is None:
                self._pass_on(pose, pose.header.stamp, x, y)

    def _pass_on(self, local: PoseStamped, stamp: Any, x: float, y: float) -> None:
        """The stamp stays the autopilot's, so that the navigator can tell how old a pose is."""
        east, north, up = position_of(local)
        if self._frame and self._position is None:
            self.get_logger().info(
                f"the autopilot's zero point is near x = {x - east:.0f} m, y = {y - north:.0f} m; "
                "its positions are converted to `origin`"
            )
        self._position, self._position_at = (x, y, up), self.now()
        pose = PoseStamped()
        pose.header.stamp, pose.header.frame_id = stamp, FRAME
        pose.pose.position.x, pose.pose.position.y, pose.pose.position.z = x, y, up
        pose.pose.orientation = local.pose.orientation
        self._poses.publish(pose)

    def _fresh_position(self) -> tuple[float, float, float] | None:
        return self._position if self._is_fresh(self._position_at) else None

    def _is_fresh(self, heard_at: float) -> bool:
        return 0 <= self.now() - heard_at <= self.settings.safety.pose_timeout

    def _send(self, velocity: tuple[float, float, float]) -> None:
        self._commands.publish(velocity_command(self.get_clock().now().nanoseconds, velocity))
