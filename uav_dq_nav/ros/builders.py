"""Builds rclpy messages. Numbers are cast, since an int in a float field can abort the process."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence

from builtin_interfaces.msg import Time
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from geometry_msgs.msg import Point, Pose, PoseStamped, TwistStamped
from nav_msgs.msg import Odometry
from std_msgs.msg import Header

from uav_dq_nav.coverage.readings import Reading
from uav_dq_nav.formats.rosbag.messages import LEVEL_KEYS, SERVING_KEY
from uav_dq_nav.simulation.clock import SECOND

FRAME = "map"


def header(time: int) -> Header:
    """`time` is in nanoseconds, here and below."""
    sec, nanosec = divmod(time, SECOND)
    return Header(stamp=Time(sec=sec, nanosec=nanosec), frame_id=FRAME)


def point(x: float, y: float, z: float) -> Point:
    return Point(x=float(x), y=float(y), z=float(z))


def pose_stamped(time: int, position: Sequence[float]) -> PoseStamped:
    return PoseStamped(header=header(time), pose=Pose(position=point(*position)))


def odometry(time: int, position: Sequence[float]) -> Odometry:
    message = Odometry(header=header(time), child_frame_id="base_link")
    message.pose.pose.position = point(*position)
    return message


def velocity_command(time: int, velocity: Sequence[float]) -> TwistStamped:
    message = TwistStamped(header=header(time))
    linear = message.twist.linear
    linear.x, linear.y, linear.z = map(float, velocity)
    return message


def signal_report(time: int, readings: Iterable[Reading]) -> DiagnosticArray:
    """A message for `gbs/signal`. The text of a Python float reads back as the same float."""
    statuses = []
    for reading in readings:
        levels = {key: getattr(reading, key) for key in LEVEL_KEYS}
        given: dict[str, object] = {
            key: float(level) for key, level in levels.items() if level is not None
        }
        if reading.serving:
            given[SERVING_KEY] = "true"
        statuses.append(DiagnosticStatus(name=reading.station, values=key_values(given)))
    return DiagnosticArray(header=header(time), status=statuses)


def key_values(values: Mapping[str, object]) -> list[KeyValue]:
    return [KeyValue(key=key, value=str(value)) for key, value in values.items()]
