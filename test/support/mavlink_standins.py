"""PX4 and ArduCopter behind MAVROS, and ArduCopter on its own DDS topics.

The topics follow MAVROS's sys_status.cpp, local_position.cpp, global_position.cpp and
setpoint_velocity.cpp, and ArduPilot's AP_DDS_Client.cpp. What a command does follows PX4's
mavlink_receiver.cpp and ArduPilot's AP_ExternalControl_Copter.cpp.
"""

import importlib
import math

import look_alikes
import numpy as np
from geometry_msgs.msg import PoseStamped, TwistStamped
from look_alikes import Header, message, service
from pyproj import Geod
from rclpy.qos import DurabilityPolicy, QoSProfile, qos_profile_sensor_data
from sensor_msgs.msg import BatteryState, NavSatFix

from uav_dq_nav.ros.builders import header, pose_stamped

_GeoPose = message("GeoPose", {message("GeoPoint", {float: "latitude longitude"}): "position"})
_PACKAGES = {
    "mavros_msgs": {
        "msg": {"State": message("State", {bool: "connected armed", str: "mode"})},
        "srv": {
            "SetMode": service("SetMode", {int: "base_mode", str: "custom_mode"}),
            "MessageInterval": service("Interval", {int: "message_id", float: "message_rate"}),
        },
    },
    "ardupilot_msgs": {
        "msg": {"Status": message("Status", {bool: "armed", int: "vehicle_type mode"})},
        "srv": {"ModeSwitch": service("ModeSwitch", {int: "mode"})},
    },
    "geographic_msgs": {
        "msg": {"GeoPoseStamped": message("GeoPoseStamped", {Header: "header", _GeoPose: "pose"})}
    },
}
_LATCHED = QoSProfile(depth=10, durability=DurabilityPolicy.TRANSIENT_LOCAL)
_COPTER_MODES = {"GUIDED": 4, "LOITER": 5, "LAND": 9}


def use_messages(monkeypatch):
    for package, modules in _PACKAGES.items():
        if not look_alikes.is_installed(package):
            look_alikes.provide(monkeypatch, package, **modules)


def _type(name):
    module, _, kind = name.rpartition(".")
    return getattr(importlib.import_module(module), kind)


class _Multicopter:
    """East, north and up from its own zero point, whose latitude and longitude are `zero`."""

    def __init__(self, rig, prefix, pose_topic, command_topic):
        self.position, self.velocity = np.zeros(3), np.zeros(3)
        self.mode, self.armed, self.zero = self.PILOT, False, None
        self.target = None  # of a take-off or a fly-to
        self.battery = {"percentage": 0.9, "present": True}
        self.sends_mode = self.sends_pose = self.accepts_modes = True
        self.commands, self.asked_modes = [], []  # commands are (time, velocity)
        self._rig, self._prefix, self._second = rig, prefix, None
        self._command = np.zeros(3)
        self._poses = self._publisher(PoseStamped, pose_topic)
        self._batteries = self._publisher(BatteryState, "battery")
        rig.node.create_subscription(
            TwistStamped, prefix + command_topic, self._hear, qos_profile_sensor_data
        )

    @property
    def silence(self):
        return self._rig.t - self.commands[-1][0] if self.commands else math.inf

    def hover_at(self, height):
        self.armed, self.position[2] = True, height

    def step(self, dt):
        wanted = self._wanted()
        if self.mode == self.LAND:
            wanted = (0, 0, -min(3, 2 * self.position[2]))
            self.armed &= bool(self.position[2] > 0.2)
        self.velocity += np.clip((wanted - self.velocity) / 0.4, -2.5, 2.5) * dt
        self.position += self.velocity * dt
        stamp = self._rig.nanoseconds + 10**15  # by a clock of its own
        is_new_second, self._second = int(self._rig.t) != self._second, int(self._rig.t)
        if self.sends_mode:
            self._publish_mode(is_new_second)
        if is_new_second:
            self._batteries.publish(BatteryState(**self.battery))
        if self.sends_pose:
            pose = pose_stamped(stamp, self.position)
            pose.header.frame_id = "base_link"  # ardupilot#33993
            self._poses.publish(pose)
            self._publish_global(header(stamp).stamp, *self._latitude_and_longitude())

    def _wanted(self):
        """ArduCopter's."""
        if self.mode != "GUIDED" or not self.armed:
            self._command, self.target = np.zeros(3), None
        elif self.target is not None:
            return np.clip(self.target - self.position, -4, 4)
        return self._command if self.silence < 3 else np.zeros(3)  # GUID_TIMEOUT

    def _hear(self, command):
        assert command.header.frame_id == "map", "ardupilot#34002: base_link is mirrored"
        linear = command.twist.linear
        velocity = np.array([linear.x, linear.y, linear.z])
        assert np.isfinite(velocity).all(), "ardupilot#31373: a flyaway"
        self.commands.append((self._rig.t, velocity))
        if self.mode == self.OURS and self.armed:
            self._command, self.target = velocity, None  # mavros#1944: zero cancels it too

    def _switch(self, mode, response):
        self.asked_modes.append(mode)
        self.mode = mode if self.accepts_modes else self.mode
        return response

    def _latitude_and_longitude(self):
        if self.zero is None:
            return 0.0, 0.0
        east, north, _ = self.position
        bearing, distance = math.degrees(math.atan2(east, north)), math.hypot(east, north)
        return Geod(ellps="WGS84").fwd(*self.zero[::-1], bearing, distance)[1::-1]

    def _publisher(self, kind, name, qos=qos_profile_sensor_data):
        return self._rig.node.create_publisher(kind, self._prefix + name, qos)


class CopterBehindMavros(_Multicopter):
    """MAVROS tells the mode with each heartbeat, which is once a second."""

    PILOT, OURS, LAND = "LOITER", "GUIDED", "LAND"

    def __init__(self, rig, prefix):
        super().__init__(rig, prefix, "local_position/pose", "setpoint_velocity/cmd_vel")
        self.intervals = {}
        self._states = self._publisher(_type("mavros_msgs.msg.State"), "state", _LATCHED)
        self._fixes = self._publisher(NavSatFix, "global_position/global")
        for kind, name, callback in (
            ("SetMode", "set_mode", lambda asked, answer: self._switch(asked.custom_mode, answer)),
            ("MessageInterval", "set_message_interval", self._set_interval),
        ):
            rig.node.create_service(_type(f"mavros_msgs.srv.{kind}"), prefix + name, callback)

    def _set_interval(self, request, response):
        self.intervals[request.message_id] = request.message_rate
        return response

    def _publish_mode(self, is_new_second):
        if is_new_second:
            kind = _type("mavros_msgs.msg.State")
            self._states.publish(kind(connected=True, armed=self.armed, mode=self.mode))

    def _publish_global(self, stamp, latitude, longitude):
        fix = NavSatFix(latitude=latitude, longitude=longitude)
        fix.header.stamp, fix.status.status = stamp, -1  # no GPS_RAW_INT is streamed
        self._fixes.publish(fix)


class Px4BehindMavros(CopterBehindMavros):
    PILOT, OURS, LAND = "POSCTL", "OFFBOARD", "AUTO.LAND"

    def _wanted(self):
        if self.mode == "OFFBOARD" and self.silence > 1:  # COM_OF_LOSS_T
            self.mode = "AUTO.LOITER"
        if self.mode != "OFFBOARD":
            self._command = np.zeros(3)
        return self._command


class CopterOnDds(_Multicopter):
    """It tells the mode only when that changes, as the first firmware with a status does."""

    PILOT, OURS, LAND = "LOITER", "GUIDED", "LAND"

    def __init__(self, rig, prefix):
        super().__init__(rig, prefix, "pose/filtered", "cmd_vel")
        self.vehicle_type, self._told, self._statuses = 2, None, None
        self._geo_poses = self._publisher(
            _type("geographic_msgs.msg.GeoPoseStamped"), "geopose/filtered"
        )
        names = {number: name for name, number in _COPTER_MODES.items()}
        rig.node.create_service(
            _type("ardupilot_msgs.srv.ModeSwitch"),
            prefix + "mode_switch",
            lambda asked, answer: self._switch(names[asked.mode], answer),
        )

    def _publish_mode(self, _):
        kind, mode = _type("ardupilot_msgs.msg.Status"), _COPTER_MODES[self.mode]
        self._statuses = self._statuses or self._publisher(kind, "status", _LATCHED)
        status = kind(vehicle_type=self.vehicle_type, armed=self.armed, mode=mode)
        if status != self._told:
            self._told = status
            self._statuses.publish(status)

    def _publish_global(self, stamp, latitude, longitude):
        geo_pose = _type("geographic_msgs.msg.GeoPoseStamped")()
        geo_pose.header.stamp = stamp
        geo_pose.pose.position.latitude, geo_pose.pose.position.longitude = latitude, longitude
        self._geo_poses.publish(geo_pose)
