"""The navigator's topics, as every adapter for a vehicle uses them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from geometry_msgs.msg import TwistStamped
from sensor_msgs.msg import BatteryState
from std_msgs.msg import Bool, String
from std_srvs.srv import Trigger

from uav_dq_nav.formats.rosbag.messages import velocity_of
from uav_dq_nav.navigation.status import Phase
from uav_dq_nav.ros import qos
from uav_dq_nav.ros.adapter import Adapter
from uav_dq_nav.ros.builders import header
from uav_dq_nav.ros.following import AltitudeHold, Setpoint, VelocityFollower
from uav_dq_nav.ros.handover import NAVIGATOR, Handover, Tries
from uav_dq_nav.scenario.settings import Settings


class NavigatorLink:
    def __init__(self, node: Adapter, settings: Settings) -> None:
        self.handover = Handover(settings)
        self.follower = VelocityFollower(settings.mission)
        self._node, self._mission = node, settings.mission
        self._hold: AltitudeHold | None = None
        self._starting = Tries(True)
        self._told: bool | None = None
        self._in_control = node.create_publisher(Bool, "in_control", qos.LATCHED)
        self._battery = node.create_publisher(BatteryState, "battery", qos.OUTPUT)
        self._start = node.create_client(Trigger, "navigator/start")
        node.create_subscription(String, "flight_state", self._hear_state, qos.LATCHED)
        node.create_subscription(TwistStamped, "cmd_vel", self._hear_command, qos.OUTPUT)
        self._tell()

    @property
    def is_ready(self) -> bool:
        return self.handover.phase is not None

    def observe_mode(self, obeys: bool) -> None:
        self.handover.observe_mode(obeys)
        self._tell()

    def step(self, position: Sequence[float] | None, taking_off: bool = False) -> Setpoint:
        """What to fly now. Unless the navigator has the vehicle and a flight, that is to brake."""
        now, height = self._node.now(), None if position is None else position[2]
        self.handover.observe_position(position, taking_off)
        self._tell()
        velocity = self.follower.step(now, height if self.handover.follows_commands else None)
        if not self.handover.in_control:
            self._hold = None
        elif self._hold is None and height is not None:
            self._hold = AltitudeHold(self._mission, now, height)
        return Setpoint(velocity, self._hold.step(now, velocity[2], height) if self._hold else None)

    def start_flight(self) -> None:
        """Begin the first flight, and no later one. Call it for as long as that is wanted."""
        is_possible = self.is_ready and self.handover.in_control and self._start.service_is_ready()
        # The navigator refuses if the request overtakes `in_control`, so one try is not enough.
        if is_possible and self._starting.take(self._node.now()):
            self._start.call_async(Trigger.Request()).add_done_callback(self._hear_answer)

    def should_land(self) -> bool:
        """Ask just after the mode was heard, since a request would override an unseen takeover."""
        is_due = self.follower.is_still and self.handover.landing.take(self._node.now())
        if is_due:
            self._node.get_logger().info("the flight has ended: asking to land")
        return is_due

    def pass_on_battery(self, battery: BatteryState) -> None:
        """Autopilots give a negative or an old value for "unknown", where ROS has NaN."""
        battery.header = header(self._node.get_clock().now().nanoseconds)
        if not (battery.present and 0 <= battery.percentage <= 1):
            battery.percentage = math.nan
        self._battery.publish(battery)

    def trouble(self) -> str:
        """For an autopilot that obeys."""
        if not self.is_ready:
            return f"waiting for {NAVIGATOR}"
        if not self.handover.in_control:
            return f"waiting for {self.handover.waiting_for}"
        if self.handover.landing.is_given_up:
            return "the autopilot did not switch to its landing mode; land by hand"
        return ""

    def _tell(self) -> None:
        in_control = self.handover.in_control
        if in_control is self._told:
            return
        self._told = in_control
        self._in_control.publish(Bool(data=in_control))
        if not in_control and self.handover.is_flying:
            self._node.get_logger().warning(
                "the navigator has lost control, so the flight pauses until navigator/resume"
            )

    def _hear_state(self, state: String) -> None:
        with suppress(ValueError):  # not a state of ours
            phase = Phase(state.data)
            if not self.is_ready:
                self._node.get_logger().info("the navigator is ready")
            if phase is not Phase.IDLE:
                self._starting = Tries(False)
            self.handover.observe_flight(phase)

    def _hear_command(self, command: TwistStamped) -> None:
        self.follower.command(self._node.now(), velocity_of(command))

    def _hear_answer(self, future: Any) -> None:
        answer = future.result()
        if answer.success:
            self._starting = Tries(False)
        else:
            self._node.get_logger().warning(f"the navigator did not start: {answer.message}")
