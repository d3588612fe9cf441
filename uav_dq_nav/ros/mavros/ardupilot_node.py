"""`ardupilot_adapter`: flies `cmd_vel` in ArduCopter's GUIDED mode, over its own DDS topics."""

from __future__ import annotations

import importlib
import sys
from typing import Any

from sensor_msgs.msg import BatteryState

from uav_dq_nav.errors import InputError
from uav_dq_nav.ros import qos
from uav_dq_nav.ros.launch_support.stack_options import ArdupilotPrefix
from uav_dq_nav.ros.mavros.velocity_adapter import VelocityAdapter
from uav_dq_nav.ros.runner import run_node

_GUIDED, _LAND = 4, 9  # ArduCopter's modes
_COPTERS = (2, 13)  # vehicle types; the modes of other vehicles have other numbers
_FIRST_BATTERY = ("", "0")
_STATUS_TIMEOUT = 2.5  # s without a pose, after which the mode is unknown
_STATUS_WAIT = 3.0  # s of poses, after which the firmware is taken to have no status


class ArdupilotNode(VelocityAdapter):
    """Older firmware has no `status`. It is flown without the mode, under a lasting warning."""

    pose_topic = "pose/filtered"
    global_topic = "geopose/filtered"
    command_topic = "cmd_vel"

    def __init__(self) -> None:
        super().__init__("ardupilot_adapter", ArdupilotPrefix)
        self._status: Any = None
        self._heard_since: float | None = None
        self._status_type = _message_type("ardupilot_msgs.msg", "Status")
        if self._status_type:
            status = self.theirs("status")
            self.create_subscription(self._status_type, status, self._hear_status, qos.LATCHED)
        if self.settings.mission.land:
            if not self._status_type:
                raise InputError("mission.land: needs ardupilot_msgs with Status; source it")
            mode_switch = _message_type("ardupilot_msgs.srv", "ModeSwitch")
            self._mode_switch = self.create_client(mode_switch, self.theirs("mode_switch"))
        if self.settings.origin:
            if not (geo_pose := _message_type("geographic_msgs.msg", "GeoPoseStamped")):
                raise InputError("origin: needs geographic_msgs to place the vehicle; install it")
            self.listen(geo_pose, self.global_topic, self._hear_geo_pose)
        self.listen(BatteryState, "battery", self._hear_battery)

    def turn(self) -> None:
        # The status may come only when it changes, so it holds while the autopilot is heard.
        if self.hears_pose:
            if self._heard_since is None:
                self._heard_since = self.now()
            self.observe_mode(not self.mode_trouble())
        elif self.now() - self.pose_heard_at > _STATUS_TIMEOUT:
            self.navigator.observe_mode(False)
        super().turn()

    def mode_trouble(self) -> str:
        status = self._status
        if status is None:
            is_missing = self._flies_without_mode()
            return "" if is_missing else f"waiting for the flight mode: {self._why_no_status()}"
        if status.vehicle_type not in _COPTERS:
            return f"waiting for a copter; the vehicle's type is {status.vehicle_type}"
        if status.mode != _GUIDED:
            return f"waiting for GUIDED; the mode is {status.mode}"
        return "" if status.armed else "waiting for arming"

    def trouble(self) -> str:
        warning = ""
        if self._flies_without_mode():
            warning = (
                f"the flight mode is unknown ({self._why_no_status()}), so a takeover does not "
                "pause the flight: call navigator/pause before you hand back"
            )
        return "; ".join(filter(None, (super().trouble(), warning)))

    def request_landing(self) -> None:
        self._mode_switch.call_async(self._mode_switch.srv_type.Request(mode=_LAND))

    def _flies_without_mode(self) -> bool:
        """Never with `mission.land`, whose request could override a pilot."""
        if self._status is not None or self._heard_since is None or self.settings.mission.land:
            return False
        is_offered = self._status_type and self.count_publishers(self.theirs("status"))
        return not is_offered and self.now() - self._heard_since >= _STATUS_WAIT

    def _why_no_status(self) -> str:
        return self.silence_hint("status") if self._status_type else "ardupilot_msgs is not found"

    def _hear_status(self, status: Any) -> None:
        self._status = status
        self.observe_mode(not self.mode_trouble())

    def _hear_geo_pose(self, message: Any) -> None:
        place = message.pose.position
        self.observe_global_position(message.header.stamp, place.latitude, place.longitude)

    def _hear_battery(self, battery: BatteryState) -> None:
        if battery.header.frame_id in _FIRST_BATTERY:
            self.navigator.pass_on_battery(battery)


def _message_type(module: str, name: str) -> Any:
    """None where it is not installed."""
    try:
        return getattr(importlib.import_module(module), name, None)
    except ImportError:
        return None


def main() -> int:
    return run_node(ArdupilotNode)


if __name__ == "__main__":
    sys.exit(main())
