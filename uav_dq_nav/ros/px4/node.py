"""`px4_adapter`: gives the navigator PX4's position, and flies its `cmd_vel` in offboard mode."""

from __future__ import annotations

import math
import sys
from typing import Any

from geometry_msgs.msg import PoseStamped, Quaternion, TwistStamped
from std_msgs.msg import Empty
from std_srvs.srv import Trigger

from uav_dq_nav.formats.rosbag.messages import velocity_of
from uav_dq_nav.ros import qos
from uav_dq_nav.ros.adapter import Adapter
from uav_dq_nav.ros.builders import pose_stamped
from uav_dq_nav.ros.following import VelocityFollower, at_altitude
from uav_dq_nav.ros.parameters import read_options, read_settings
from uav_dq_nav.ros.px4.frames import Estimate, read_estimate
from uav_dq_nav.ros.px4.link import Px4Link
from uav_dq_nav.ros.px4.modes import NO_STATUS, ModeLogic, Permissions, Status, Step
from uav_dq_nav.ros.runner import run_node
from uav_dq_nav.scenario.coordinates import Frame
from uav_dq_nav.simulation.clock import nanoseconds

_PERIOD = 0.1  # s
_STOP_PERIOD = 1.0  # s, between requests that the navigator stop
_ACCEPTED, _IN_PROGRESS = 0, 5  # results in a VehicleCommandAck


class Px4Node(Adapter):
    def __init__(self) -> None:
        super().__init__("px4_adapter", "following the navigator")
        self._logic = ModeLogic(read_options(self, Permissions))
        self._settings = read_settings(self)
        self._frame = Frame(self._settings.origin) if self._settings.origin else None
        self._follower = VelocityFollower(self._settings.mission)
        self._step = NO_STATUS
        self._system_id = 1
        self._unread: Any = None  # the newest VehicleLocalPosition
        self._estimate: Estimate | None = None
        self._epoch: tuple[int, ...] | None = None
        self._position_at = -math.inf
        self._stopped_at = -math.inf
        self._px4 = Px4Link(self)
        self._px4.subscribe("VehicleStatus", self._hear_status)
        self._px4.subscribe("VehicleLocalPosition", self._hear_position)
        self._px4.subscribe("VehicleCommandAck", self._hear_ack)
        self._poses = self.create_publisher(PoseStamped, "pose", qos.OUTPUT)
        self._resets = self.create_publisher(Empty, "pose_reset", qos.OUTPUT)
        self.create_subscription(TwistStamped, "cmd_vel", self._hear_command, qos.OUTPUT)
        self._start = self.create_client(Trigger, "navigator/start")
        self._stop = self.create_client(Trigger, "navigator/stop")
        # One loop for heartbeat and setpoint: PX4 keeps the last velocity while the heart beats.
        self.create_timer(_PERIOD, self._turn)

    def close(self) -> None:
        self._send_setpoint(self._next_step(), (0.0, 0.0))

    def _hear_status(self, status: Any) -> None:
        self._system_id = status.system_id
        self._logic.observe_status(self.now(), Status.of(status))

    def _hear_position(self, local: Any) -> None:
        self._unread, self._position_at = local, self.now()

    def _hear_ack(self, ack: Any) -> None:
        if not self._px4.is_for_us(ack):
            return
        if ack.result == _ACCEPTED:
            self._logic.observe_acceptance(ack.command)
        elif ack.result != _IN_PROGRESS:
            self.get_logger().warning(f"PX4 refused command {ack.command}: result {ack.result}")

    def _hear_command(self, command: TwistStamped) -> None:
        velocity = velocity_of(command)[:2]
        if not self._step.waiting_for:
            self._follower.command(self.now(), velocity)
        elif any(velocity) and not 0 <= self.now() - self._stopped_at < _STOP_PERIOD:
            self._stop_navigator()

    def _turn(self) -> None:
        self._pass_on_position()
        before, step = self._step, self._next_step()
        self._step = step
        if step.setpoint and not before.setpoint:
            self._follower.reset(self.now(), self._estimate.velocity if self._estimate else (0, 0))
        if self._estimate is None or step.waiting_for:
            self._follower.command(self.now(), (0.0, 0.0))
        if step.heartbeat:
            self._px4.send_heartbeat()
        self._send_setpoint(step, self._follower.step(self.now()))
        if step.request:
            self._px4.send_request(step.request, self._system_id)
        if step.start and self._start.service_is_ready():
            self._start.call_async(Trigger.Request())
            self._logic.started()
        if step.waiting_for and not before.waiting_for:
            self._stop_navigator()

    def _next_step(self) -> Step:
        estimate, mission = self._estimate, self._settings.mission
        is_there = estimate is not None and at_altitude(estimate.position[2], mission)
        return self._logic.step(self.now(), estimate is not None, is_there)

    def _send_setpoint(self, step: Step, velocity: tuple[float, float]) -> None:
        if step.setpoint:
            altitude = self._settings.mission.altitude if step.to_altitude else None
            self._px4.send_setpoint(velocity, altitude)

    def _pass_on_position(self) -> None:
        local, self._unread = self._unread, None
        if local is None:
            if not self._hears_position():
                self._estimate = None
            return
        self._estimate = estimate = read_estimate(local, self._frame)
        if estimate is None:
            return
        if self._epoch not in (None, estimate.epoch):
            self._resets.publish(Empty())
        self._epoch = estimate.epoch
        pose = pose_stamped(nanoseconds(self._position_at), estimate.position)
        half_yaw = estimate.yaw / 2
        pose.pose.orientation = Quaternion(z=math.sin(half_yaw), w=math.cos(half_yaw))
        self._poses.publish(pose)

    def _hears_position(self) -> bool:
        return 0 <= self.now() - self._position_at <= self._settings.safety.pose_timeout

    def _stop_navigator(self) -> None:
        """A flight that does not have the vehicle ends, so that handing back never resumes it."""
        self._stopped_at = self.now()
        self.get_logger().warning(f"ending any flight: waiting for {self._step.waiting_for}")
        if self._stop.service_is_ready():
            self._stop.call_async(Trigger.Request())

    def trouble(self) -> str:
        if self._step == NO_STATUS:
            return f"waiting for PX4's status: {self._px4.silence_hint('VehicleStatus')}"
        if not self._hears_position():
            return f"waiting for PX4's position: {self._px4.silence_hint('VehicleLocalPosition')}"
        if self._estimate is None:
            reference = ", and a global reference for `origin`" if self._frame else ""
            return f"waiting for PX4 to have a valid position{reference}"
        return self._step.waiting_for and f"waiting for {self._step.waiting_for}"


def main() -> int:
    return run_node(Px4Node)


if __name__ == "__main__":
    sys.exit(main())
