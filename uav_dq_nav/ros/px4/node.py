"""`px4_adapter`: gives the navigator PX4's position, and flies its `cmd_vel` in offboard mode."""

from __future__ import annotations

import math
import sys
from typing import Any

from geometry_msgs.msg import PoseStamped, Quaternion
from sensor_msgs.msg import BatteryState
from std_msgs.msg import Empty

from uav_dq_nav.ros import qos
from uav_dq_nav.ros.adapter import Adapter
from uav_dq_nav.ros.builders import pose_stamped
from uav_dq_nav.ros.following import Setpoint, climb_beside_hold
from uav_dq_nav.ros.handover import NAVIGATOR
from uav_dq_nav.ros.navigator_link import NavigatorLink
from uav_dq_nav.ros.parameters import read_options, read_settings
from uav_dq_nav.ros.px4.frames import Estimate, read_estimate
from uav_dq_nav.ros.px4.link import Px4Link
from uav_dq_nav.ros.px4.modes import NO_STATUS, ModeLogic, Permissions, Request, Status
from uav_dq_nav.ros.runner import run_node
from uav_dq_nav.scenario.coordinates import Frame
from uav_dq_nav.simulation.clock import nanoseconds

_PERIOD = 0.1  # s
_ACCEPTED, _IN_PROGRESS = 0, 5  # results in a VehicleCommandAck


class Px4Node(Adapter):
    def __init__(self) -> None:
        super().__init__("px4_adapter", "following the navigator")
        self._logic = ModeLogic(read_options(self, Permissions))
        self._settings = read_settings(self)
        self._frame = Frame(self._settings.origin) if self._settings.origin else None
        self._navigator = NavigatorLink(self, self._settings)
        self._step, self._setpoint = NO_STATUS, Setpoint()
        self._system_id = 1
        self._unread: Any = None  # the newest VehicleLocalPosition
        self._estimate: Estimate | None = None
        self._epoch: tuple[int, ...] | None = None
        self._position_at = -math.inf
        self._px4 = Px4Link(self)
        self._px4.subscribe("VehicleStatus", self._hear_status)
        self._px4.subscribe("VehicleLocalPosition", self._hear_position)
        self._px4.subscribe("VehicleCommandAck", self._hear_ack)
        self._px4.subscribe("BatteryStatus", self._hear_battery)
        self._poses = self.create_publisher(PoseStamped, "pose", qos.OUTPUT)
        self._resets = self.create_publisher(Empty, "pose_reset", qos.OUTPUT)
        # One loop for heartbeat and setpoint: PX4 keeps the last velocity while the heart beats.
        self.create_timer(_PERIOD, self._turn)

    def close(self) -> None:
        self._navigator.observe_mode(False)
        if self._logic.step(self.now(), self._estimate is not None, may_ask=False).setpoint:
            self._px4.send_setpoint((0.0, 0.0, 0.0), self._setpoint.altitude)

    def _hear_status(self, message: Any) -> None:
        self._system_id, status = message.system_id, Status.of(message)
        self._logic.observe_status(self.now(), status)
        self._navigator.observe_mode(status.obeys)
        if self._navigator.should_land():
            self._px4.send_request(Request.LAND, self._system_id)

    def _hear_position(self, local: Any) -> None:
        self._unread, self._position_at = local, self.now()

    def _hear_ack(self, ack: Any) -> None:
        if not self._px4.is_for_us(ack):
            return
        if ack.result == _ACCEPTED:
            self._logic.observe_acceptance(ack.command)
        elif ack.result != _IN_PROGRESS:
            self.get_logger().warning(f"PX4 refused command {ack.command}: result {ack.result}")

    def _hear_battery(self, status: Any) -> None:
        battery = BatteryState(
            present=status.connected,
            percentage=status.remaining,
            voltage=status.voltage_v or math.nan,
            current=-status.current_a if status.current_a >= 0 else math.nan,
            **dict.fromkeys(("temperature", "charge", "capacity", "design_capacity"), math.nan),
        )
        self._navigator.pass_on_battery(battery)

    def _turn(self) -> None:
        self._pass_on_position()
        navigator, estimate = self._navigator, self._estimate
        before = self._step
        self._step = step = self._logic.step(
            self.now(), estimate is not None, not self._not_ready()
        )
        if step == NO_STATUS:
            navigator.observe_mode(False)
        if step.setpoint and not before.setpoint:
            navigator.follower.reset(self.now(), estimate.velocity if estimate else (0.0, 0.0))
        self._setpoint = self._next_setpoint()
        if step.heartbeat:
            self._px4.send_heartbeat()
        if step.setpoint:
            climb = climb_beside_hold(self._setpoint, self._settings.mission)
            self._px4.send_setpoint((*self._setpoint.velocity[:2], climb), self._setpoint.altitude)
        if step.request:
            self._px4.send_request(step.request, self._system_id)
        if self._logic.may_start:
            navigator.start_flight()

    def _next_setpoint(self) -> Setpoint:
        position = self._estimate.position if self._estimate else None
        setpoint = self._navigator.step(position, self._logic.may_take_off)
        if self._navigator.handover.in_control:
            self._logic.may_take_off = False
        elif self._logic.may_take_off and not (self._step.waiting_for or self._not_ready()):
            return Setpoint((*setpoint.velocity[:2], 0.0), self._settings.mission.altitude)
        return setpoint

    def _not_ready(self) -> str:
        """What a take-off waits for, beside PX4's mode."""
        if self._estimate is None:
            return "PX4 to have a valid position" + (
                ", and a global reference for `origin`" if self._frame else ""
            )
        misplacement = self._navigator.handover.misplacement(self._estimate.position)
        return misplacement or ("" if self._navigator.is_ready else NAVIGATOR)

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

    def trouble(self) -> str:
        if self._step == NO_STATUS:
            return f"waiting for PX4's status: {self._px4.silence_hint('VehicleStatus')}"
        if not self._hears_position():
            return f"waiting for PX4's position: {self._px4.silence_hint('VehicleLocalPosition')}"
        if waiting_for := self._not_ready() or self._step.waiting_for:
            given_up = ": PX4 did not follow the request, so it is left to you"
            return f"waiting for {waiting_for}{given_up if self._logic.given_up else ''}"
        return self._navigator.trouble()


def main() -> int:
    return run_node(Px4Node)


if __name__ == "__main__":
    sys.exit(main())
