"""A multicopter that keeps PX4's documented rules for offboard control, and fails a test that
breaks them. It uses px4_msgs where that is installed, and otherwise look-alikes sent as JSON."""

import math

import look_alikes
import numpy as np
from rclpy.qos import qos_profile_sensor_data

POSITION, HOLD, RETURN, OFFBOARD, LAND = 2, 4, 5, 14, 18
# The versions of vehicle_status, vehicle_local_position, vehicle_command_ack and battery_status.
RELEASES = {
    "1.14": (None, None, None, None),
    "1.15": (None, None, None, None),
    "1.16": (1, 0, 0, 0),
    "1.17": (1, 1, 0, 1),
    "1.18": (4, 1, 1, 1),
}
_OUTPUTS = ("VehicleStatus", "VehicleLocalPosition", "VehicleCommandAck", "BatteryStatus")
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
    "BatteryStatus": {bool: "connected", float: "voltage_v current_a remaining"},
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
    if not look_alikes.is_installed("px4_msgs"):
        constants = {name: {"MESSAGE_VERSION": v} for name, v in versions.items() if v is not None}
        classes = {
            name: look_alikes.message(name, fields, **constants.get(name, {}))
            for name, fields in _FIELDS.items()
        }
        look_alikes.provide(monkeypatch, "px4_msgs", msg=classes)
    from px4_msgs import msg

    found = {name: getattr(getattr(msg, name), "MESSAGE_VERSION", None) for name in versions}
    return msg if found == versions else None


class Px4:
    """Its own state is north, east, down."""

    def __init__(self, node, msg, release, system_id=3, prefix=""):
        self.mode, self.armed, self.failsafe = HOLD, False, False
        self.ned, self.velocity = np.zeros(3), np.zeros(3)
        self.estimate = {"xy_valid": True, "z_valid": True, "v_xy_valid": True}  # more fields
        self.sends_status = self.sends_position = self.accepts_commands = True
        self.commands, self.setpoints = [], []
        self.t, self.battery = 0.0, 0.9
        self._msg, self._system_id = msg, system_id
        self._setpoint = None
        self._heartbeat_at = self._streaming_since = self._status_at = -math.inf
        self._told = None
        names = (
            "vehicle_status",
            "vehicle_local_position",
            "vehicle_command_ack",
            "battery_status",
        )
        self._is_1_14 = release == "1.14"  # whose dds_topics.yaml lacks the last two
        self._status, self._position, self._ack, self._battery = (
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
        if self.mode == LAND:
            wanted[2] = min(3, -2 * self.ned[2])
            self.armed &= bool(self.ned[2] < -0.2)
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
            if not self._is_1_14:
                battery = {"voltage_v": 15.5, "current_a": 20.0, "remaining": self.battery}
                self._battery.publish(self._msg.BatteryStatus(connected=True, **battery))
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
            elif command.command == 21:
                self.mode = LAND
            else:
                assert (command.command, command.param1) == (400, 1)
                self.armed = True
        ack = self._msg.VehicleCommandAck(
            command=command.command,
            result=0 if self.accepts_commands else 1,
            target_component=command.source_component,
        )
        if not self._is_1_14:
            self._ack.publish(ack)
