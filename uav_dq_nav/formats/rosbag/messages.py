"""What ROS messages mean to the navigator, for the node and for bags alike.

rclpy's messages and rosbags' have the same fields, so nothing here imports either.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NamedTuple

from uav_dq_nav.coverage.readings import Reading
from uav_dq_nav.formats.rosbag.stamps import StampChecker, stamp_of
from uav_dq_nav.simulation.clock import seconds

if TYPE_CHECKING:
    from uav_dq_nav.navigation.navigator import Navigator

LEVEL_KEYS = ("sinr_db", "rsrp_dbm", "rsrq_db")
SERVING_KEY = "serving"
_TRUTH = {"true": True, "1": True, "yes": True, "false": False, "0": False, "no": False, "": False}
# The navigator's status tells under this key of each start and stop, so that a bag holds them.
REQUEST_KEY = "request"
START, STOP = "start", "stop"

Velocity = tuple[float, float, float]


class Pose(NamedTuple):
    t: float
    x: float
    y: float
    z: float

    def tell(self, navigator: Navigator) -> None:
        navigator.observe_pose(*self)


class Report(NamedTuple):
    t: float
    readings: list[Reading] | None  # None if nothing in it can be used
    is_malformed: bool = False  # in part or in whole

    def tell(self, navigator: Navigator) -> None:
        if self.is_malformed:
            navigator.skip_report()
        if self.readings is not None:
            navigator.observe_signal(self.t, self.readings)


class PoseReset:
    def tell(self, navigator: Navigator) -> None:
        navigator.pose_reset()


class Request(NamedTuple):
    t: float
    kind: str  # START or STOP

    def tell(self, navigator: Navigator) -> None:
        if self.kind == START:
            navigator.start(self.t)
        else:
            navigator.stop()


Input = Pose | Report | PoseReset | Request


class Decoder:
    """Turns messages into observations. `arrival` is in nanoseconds on the navigator's clock."""

    def __init__(self) -> None:
        self.pose_stamps = StampChecker()
        self.signal_stamps = StampChecker()

    def pose(self, message: Any, arrival: int) -> Pose | None:
        time = self.pose_stamps.time_of(stamp_of(message), arrival)
        return None if time is None else Pose(seconds(time), *position_of(message))

    def report(self, message: Any, arrival: int) -> Report:
        time = self.signal_stamps.time_of(stamp_of(message), arrival)
        parsed = [_reading(status) for status in message.status]
        readings = [reading for reading in parsed if reading is not None]
        # An empty list would say that no station is heard, which is a measurement.
        # Nor may a neighbour stand in for a serving cell that cannot be read.
        lacks_serving = any(
            reading is None and _TRUTH.get(values_of(status).get(SERVING_KEY, "").lower(), True)
            for reading, status in zip(parsed, message.status, strict=True)
        )
        if time is None or lacks_serving or (parsed and not readings):
            return Report(seconds(arrival), None, is_malformed=True)
        return Report(seconds(time), readings, is_malformed=len(readings) < len(parsed))


def position_of(message: Any) -> tuple[float, float, float]:
    """Of an Odometry or a PoseStamped. Its frame is ignored, since autopilots mislabel it."""
    point = getattr(message.pose, "pose", message.pose).position
    return point.x, point.y, point.z


def velocity_of(message: Any) -> Velocity:
    linear = message.twist.linear
    return linear.x, linear.y, linear.z


def values_of(status: Any) -> dict[str, str]:
    """The key-value pairs of a DiagnosticStatus."""
    return {pair.key.strip().lower(): pair.value.strip() for pair in status.values}


def _reading(status: Any) -> Reading | None:
    values = values_of(status)
    try:
        levels = {key: float(values[key]) for key in LEVEL_KEYS if values.get(key)}
        serving = _TRUTH[values.get(SERVING_KEY, "").lower()]
    except (ValueError, KeyError):
        return None
    # A serving cell is kept without a level too, or the link would be judged on a neighbour.
    return Reading(status.name, serving=serving, **levels) if levels or serving else None
