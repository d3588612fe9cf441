"""PX4's topics over uXRCE-DDS. Every message goes out stamped 0, which PX4 reads as "now"."""

from __future__ import annotations

import math
import re
from collections.abc import Callable
from typing import Any

from rclpy.node import Node
from rclpy.qos import qos_profile_sensor_data

from uav_dq_nav.errors import InputError
from uav_dq_nav.ros.px4.frames import swap_enu_ned, topic_name
from uav_dq_nav.ros.px4.modes import Request

_TOPICS = {
    "VehicleStatus": "fmu/out/vehicle_status",
    "VehicleLocalPosition": "fmu/out/vehicle_local_position",
    "VehicleCommandAck": "fmu/out/vehicle_command_ack",
    "BatteryStatus": "fmu/out/battery_status",
    "OffboardControlMode": "fmu/in/offboard_control_mode",
    "TrajectorySetpoint": "fmu/in/trajectory_setpoint",
    "VehicleCommand": "fmu/in/vehicle_command",
}
_AUTOPILOT, _ONBOARD_COMPUTER = 1, 191  # MAVLink's component ids


class Px4Link:
    """Topics go by their message's name, since the topic's own name varies with the release."""

    def __init__(self, node: Node) -> None:
        try:
            from px4_msgs import msg
        except ImportError:
            raise InputError(
                "px4_msgs: not found; build the release that matches the firmware, and source it"
            ) from None
        self._node = node
        self._types = {name: getattr(msg, name) for name in _TOPICS}
        self._publishers = {
            name: node.create_publisher(
                self._types[name], self._topic(name), qos_profile_sensor_data
            )
            for name, topic in _TOPICS.items()
            if "/in/" in topic
        }

    def subscribe(self, name: str, callback: Callable[[Any], None]) -> None:
        self._node.create_subscription(
            self._types[name], self._topic(name), callback, qos_profile_sensor_data
        )

    def send_heartbeat(self) -> None:
        self._send("OffboardControlMode", position=True, velocity=True)

    def send_setpoint(self, velocity: tuple[float, float, float], altitude: float | None) -> None:
        """Fly east, north and up at `velocity`. With an altitude, PX4 adds a climb towards it."""
        # A field left at its default would command zero, and for the position that is the origin.
        self._send(
            "TrajectorySetpoint",
            position=swap_enu_ned(math.nan, math.nan, math.nan if altitude is None else altitude),
            velocity=swap_enu_ned(*velocity),
            acceleration=[math.nan] * 3,
            jerk=[math.nan] * 3,
            yaw=math.nan,
        )

    def send_request(self, request: Request, system_id: int) -> None:
        command, param1, param2 = request.value
        self._send(
            "VehicleCommand",
            command=command,
            param1=param1,
            param2=param2,
            target_system=system_id,
            target_component=_AUTOPILOT,
            source_system=system_id,
            source_component=_ONBOARD_COMPUTER,
            from_external=True,
        )

    def is_for_us(self, ack: Any) -> bool:
        return ack.target_component == _ONBOARD_COMPUTER

    def silence_hint(self, name: str) -> str:
        """Why no message of this name may be arriving."""
        topic = self._node.resolve_topic_name(self._topic(name))
        if self._node.count_publishers(topic):
            return f"{topic} has a publisher but is silent; is px4_msgs of the firmware's release?"
        for other, _ in self._node.get_topic_names_and_types():
            match = re.fullmatch(rf"(.*)/{_TOPICS[name]}(_v\d+)?", other)
            if match and self._node.count_publishers(other):
                if match[1] == self._node.get_namespace().rstrip("/"):
                    return f"PX4 publishes {other}, not {topic}: px4_msgs is of another release"
                return f"PX4 publishes {other}, not {topic}: try the namespace {match[1] or '/'}"
        return f"nothing publishes {topic}; is MicroXRCEAgent running, in this ROS_DOMAIN_ID?"

    def _topic(self, name: str) -> str:
        return topic_name(_TOPICS[name], self._types[name])

    def _send(self, name: str, **fields: object) -> None:
        self._publishers[name].publish(self._types[name](**fields))
