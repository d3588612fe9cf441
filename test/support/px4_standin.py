"""A multicopter that keeps PX4's documented rules for offboard control, and fails a test that
breaks them. It uses px4_msgs where that is installed, and otherwise look-alikes sent as JSON."""

import importlib.util
import json
import math
import sys
from dataclasses import asdict, field, is_dataclass, make_dataclass
from types import SimpleNamespace

import numpy as np
from rclpy.node import Node
from rclpy.qos import qos_profile_sensor_data
from std_msgs.msg import String

POSITION, HOLD, RETURN, OFFBOARD = 2, 4, 5, 14
# The versions of vehicle_status, vehicle_local_position and vehicle_command_ack.
RELEASES = {
    "1.14": (None, None, None),
    "1.15": (None, None, None),
    "1.16": (1, 0, 0),
    "1.17": (1, 1, 0),
    "1.18": (4, 1, 1),
}
_OUTPUTS = ("VehicleStatus", "VehicleLocalPosition", "VehicleCommandAck")
_FIELDS = {
    "VehicleStatus": {
        int: "nav_state arming_state system_id",
        bool: "failsafe pre_flight_checks_pass",
    },
    "VehicleLocalPosition": {
        float: "x y z vx vy heading ref_lat ref_lon",
        bool: "xy_valid z_valid v_xy_valid xy_global",
        int: "xy_reset_counter z_reset_counter",
    },
    "VehicleCommandAck": {int: "command result target_component"},
    "OffboardControlMode": {int: "timestamp", bool: "position velocity"},
    "TrajectorySetpoint": {
        int: "timestamp",
        float: "yaw yawspeed",
        list: "position velocity acceleration jerk",
    },
    "VehicleCommand": {
        int: "timestamp command target_system target_component source_system source_component",
        float: "param1 param2",
        bool: "from_external",
    },
}


def use_release(release, monkeypatch):
    """Make `px4_msgs` that of this release. Gives its `msg`, or None if another is installed."""
    versions = dict(zip(_OUTPUTS, RELEASES[release], strict=True))
    if importlib.util.find_spec("px4_msgs"):
        from px4_msgs import msg

        installed = {
            name: getattr(getattr(msg, name), "MESSAGE_VERSION", None) for name in versions
        }
        return msg if installed == versions else None
    msg = SimpleNamespace(**{name: _look_alike(name, versions.get(name)) for name in _FIELDS})
    monkeypatch.setitem(sys.modules, "px4_msgs", SimpleNamespace(msg=msg))
    _send_as_json(monkeypatch)
    return msg


def _look_alike(name, version):
    fields = [
        (key, kind, field(default=(0.0, 0.0, 0.0) if kind is list else kind()))
        for kind, keys in _FIELDS[name].items()
        for key in keys.split()
    ]

    def check_types(self):
        """rosidl_python#172: an int in a float field raises, or aborts the process."""
        for key, kind, _ in fields:
            value = getattr(self, key)
            if kind is list:
                assert [type(item) for item in value] == [float] * 3, key
            else:
                assert isinstance(value, kind), key

    members = {"__post_init__": check_types}
    if version is not None:
        members["MESSAGE_VERSION"] = version
    return make_dataclass(name, fields, namespace=members)


def _send_as_json(monkeypatch):
    """Topic names and QoS stay real; only the type on the wire differs."""
    create_publisher, create_subscription = Node.create_publisher, Node.create_subscription

    def publisher(node, kind, *arguments, **options):
        if not is_dataclass(kind):
            return create_publisher(node, kind, *arguments, **options)
        wire = create_publisher(node, String, *arguments, **options)
        return SimpleNamespace(publish=lambda it: wire.publish(String(data=json.dumps(asdict(it)))))

    def subscription(node, kind, topic, callback, *arguments, **options):
        if not is_dataclass(kind):
            return create_subscription(node, kind, topic, callback, *arguments, **options)

        def decode(text):
            callback(kind(**json.loads(text.data)))

        return create_subscription(node, String, topic, decode, *arguments, **options)

    monkeypatch.setattr(Node, "create_publisher", publisher)
    monkeypatch.setattr(Node, "create_subscription", subscription)


class Px4:
    """Its own state is north, east, down."""

    def __init__(self, node, msg, release, system_id=3, prefix=""):
        self.mode, self.armed, self.failsafe = HOLD, False, False
        self.ned, self.velocity = np.zeros(3), np.zeros(3)
        self.estimate = {"xy_valid": True, "z_valid": True, "v_xy_valid": True}  # more fields
        self.sends_status = self.sends_position = self.accepts_commands = True
        self.commands, self.setpoints = [], []
        self.t = 0.0
        self._msg, self._system_id = msg, system_id
        self._setpoint = None
        self._heartbeat_at = self._streaming_since = self._status_at = -math.inf
        self._told = None
        names = ("vehicle_status", "vehicle_local_position", "vehicle_command_ack")
        self._status, self._position, self._ack = (
            node.create_publisher(
                getattr(msg, kind),
                f"{prefix}fmu/out/{name}" + (f"_v{version}" if version else ""),
                qos_profile_sensor_data,
            )
            for kind, name, version in zip(_OUTPUTS, names, RELEASES[release], strict=True)
        )
        for kind, name, callback in (
            (msg.OffboardControlMode, "offboard_control_mode", self._hear_heartbeat),
            (msg.TrajectorySetpoint, "trajectory_setpoint", self._hear_setpoint),
            (msg.VehicleCommand, "vehicle_command", self._hear_command),
        ):
            node.create_subscription(kind, f"fmu/in/{name}", callback, qos_profile_sensor_data)

    @property
    def position(self):
        return self.ned[1], self.ned[0], -self.ned[2]

    def step(self, dt):
        self.t += dt
        if self.mode == OFFBOARD and self.t - self._heartbeat_at > 1:  # COM_OF_LOSS_T
            self.mode, self.failsafe = HOLD, True
        wanted = np.zeros(3)
        if self.mode == OFFBOARD and self.armed and self._setpoint is not None:
            # However old it is, and with no limit on acceleration but the tilt's.
            error = np.nan_to_num(np.array(self._setpoint.position) - self.ned)
            wanted = np.array(self._setpoint.velocity) + np.clip(error, -3, 3)
        self.velocity += np.clip((wanted - self.velocity) / 0.3, -9, 9) * dt
        self.ned += self.velocity * dt
        self._publish()

    def _publish(self):
        state = (self.mode, self.armed)
        if self.sends_status and (state != self._told or self.t - self._status_at > 0.45):
            self._told, self._status_at = state, self.t
            status = self._msg.VehicleStatus(
                nav_state=self.mode,
                arming_state=2 if self.armed else 1,
                system_id=self._system_id,
                failsafe=self.failsafe,
                pre_flight_checks_pass=True,
            )
            self._status.publish(status)
        if self.sends_position:
            numbers = map(float, (*self.ned, *self.velocity[:2]))
            fields = dict(zip(("x", "y", "z", "vx", "vy"), numbers, strict=True))
            self._position.publish(self._msg.VehicleLocalPosition(**fields | self.estimate))

    def _hear_heartbeat(self, heartbeat):
        assert heartbeat.timestamp == 0, "px4-ros2-interface-lib#69: another clock's stamp is stale"
        assert heartbeat.position and heartbeat.velocity
        if self.t - self._heartbeat_at > 0.5:
            self._streaming_since = self.t
        self._heartbeat_at = self.t

    def _hear_setpoint(self, setpoint):
        assert self._told and self._told[0] == OFFBOARD, "PX4-Autopilot#26712: any mode obeys it"
        assert setpoint.timestamp == 0
        unused = [*setpoint.position[:2], *setpoint.acceleration, *setpoint.jerk, setpoint.yaw]
        assert np.isnan(unused).all(), "a zero here is a command"
        assert np.isfinite(setpoint.velocity).all() and setpoint.yawspeed == 0
        self._setpoint = setpoint
        self.setpoints.append(setpoint)

    def _hear_command(self, command):
        assert (command.target_system, command.target_component) == (self._system_id, 1)
        assert command.from_external and command.timestamp == 0
        assert self.t - self._heartbeat_at < 0.5 and self.t - self._streaming_since >= 1
        self.commands.append(command.command)
        if self.accepts_commands:
            if (command.command, command.param1, command.param2) == (176, 1, 6):
                self.mode = OFFBOARD
            else:
                assert (command.command, command.param1) == (400, 1)
                self.armed = True
        ack = self._msg.VehicleCommandAck(
            command=command.command,
            result=0 if self.accepts_commands else 1,
            target_component=command.source_component,
        )
        self._ack.publish(ack)
