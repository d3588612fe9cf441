"""`mavros_adapter`: flies `cmd_vel` through MAVROS, in PX4's OFFBOARD or ArduCopter's GUIDED."""

from __future__ import annotations

import itertools
import math
import sys
from typing import Any

from sensor_msgs.msg import BatteryState, NavSatFix

from uav_dq_nav.errors import InputError
from uav_dq_nav.ros import qos
from uav_dq_nav.ros.launch_support.stack_options import MavrosPrefix
from uav_dq_nav.ros.mavros.velocity_adapter import VelocityAdapter
from uav_dq_nav.ros.runner import run_node

_STATE_TIMEOUT = 2.5  # s; it comes with each heartbeat, and MAVROS itself waits 10 s
_STREAM_REQUEST_PERIOD = 1.5  # s; MAVROS refuses a command while the same one is under way
# MAVLink's message ids, with the rates that we need in Hz.
_LOCAL_POSITION, _GLOBAL_POSITION, _BATTERY = (32, 20.0), (33, 20.0), (147, 1.0)
# Names that MAVROS gives to no mode of ArduCopter. PX4's others begin with "AUTO.".
_PX4_MODES = ("MANUAL", "STABILIZED", "ALTCTL", "POSCTL", "OFFBOARD")
_FIRST_BATTERY = ("", "id0")


class MavrosNode(VelocityAdapter):
    pose_topic = "local_position/pose"
    global_topic = "global_position/global"
    command_topic = "setpoint_velocity/cmd_vel"

    def __init__(self) -> None:
        try:
            from mavros_msgs.msg import State
            from mavros_msgs.srv import MessageInterval, SetMode
        except ImportError:
            raise InputError("mavros_msgs: not found; install MAVROS, and source it") from None
        super().__init__("mavros_adapter", MavrosPrefix)
        self._state: Any = None
        self._state_at = -math.inf
        self._is_px4 = False
        self._set_mode = self.create_client(SetMode, self.theirs("set_mode"))
        self._set_interval = self.create_client(
            MessageInterval, self.theirs("set_message_interval")
        )
        self.create_subscription(State, self.theirs("state"), self._hear_state, qos.LATCHED)
        self.listen(BatteryState, "battery", self._hear_battery)
        streams = [_LOCAL_POSITION, _BATTERY]
        if self.settings.origin:
            self.listen(NavSatFix, self.global_topic, self._hear_fix)
            streams.insert(1, _GLOBAL_POSITION)
        self._streams = itertools.cycle(streams)
        self.create_timer(_STREAM_REQUEST_PERIOD, self._request_stream)

    def turn(self) -> None:
        if not self._knows_mode():
            self.navigator.observe_mode(False)
        super().turn()

    def mode_trouble(self) -> str:
        if not self._knows_mode():
            return f"waiting for the flight mode: {self.silence_hint('state')}"
        if not self._state.connected:
            return "waiting for MAVROS to connect to the autopilot"
        if self._state.mode != (wanted := "OFFBOARD" if self._is_px4 else "GUIDED"):
            return f"waiting for {wanted}; the mode is {self._state.mode}"
        return "" if self._state.armed else "waiting for arming"

    def request_landing(self) -> None:
        mode = "AUTO.LAND" if self._is_px4 else "LAND"
        self._set_mode.call_async(self._set_mode.srv_type.Request(custom_mode=mode))

    def _knows_mode(self) -> bool:
        return 0 <= self.now() - self._state_at <= _STATE_TIMEOUT

    def _hear_state(self, state: Any) -> None:
        self._state, self._state_at = state, self.now()
        is_px4_mode = state.mode in _PX4_MODES or state.mode.startswith("AUTO.")
        self._is_px4 = state.connected and (self._is_px4 or is_px4_mode)
        # PX4 enters OFFBOARD only while commands stream, and ignores them in its other modes.
        self.streams_when_idle = self._is_px4
        self.observe_mode(not self.mode_trouble())

    def _hear_fix(self, fix: NavSatFix) -> None:
        # This is the estimator's position, but `status` is the receiver's, and may never be set.
        self.observe_global_position(fix.header.stamp, fix.latitude, fix.longitude)

    def _hear_battery(self, battery: BatteryState) -> None:
        if battery.location in _FIRST_BATTERY:
            self.navigator.pass_on_battery(battery)

    def _request_stream(self) -> None:
        """MAVROS asks for none by itself. It is repeated, since the autopilot may restart."""
        if self._knows_mode() and self._state.connected and self._set_interval.service_is_ready():
            message_id, rate = next(self._streams)
            request = self._set_interval.srv_type.Request(message_id=message_id, message_rate=rate)
            self._set_interval.call_async(request)


def main() -> int:
    return run_node(MavrosNode)


if __name__ == "__main__":
    sys.exit(main())
