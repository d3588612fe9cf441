"""What ROS messages mean to the navigator, for the node and for bags alike.

rclpy's messages and rosbags' have the same fields, so nothing here imports either.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

from uav_dq_nav.coverage.readings import Reading
from uav_dq_nav.errors import InputError
from uav_dq_nav.formats.rosbag.stamps import StampChecker, stamp_of
from uav_dq_nav.navigation.status import Phase, State
from uav_dq_nav.simulation.clock import nanoseconds, seconds

if TYPE_CHECKING:
    from uav_dq_nav.navigation.navigator import Navigator

LEVEL_KEYS = ("sinr_db", "rsrp_dbm", "rsrq_db")
SERVING_KEY = "serving"
_TRUTH = {"true": True, "1": True, "yes": True, "false": False, "0": False, "no": False, "": False}
# The navigator's status tells under this key of each request, so that a bag holds them.
REQUEST_KEY = "request"
START, STOP, PAUSE, RESUME = "start", "stop", "pause", "resume"
RETURN_HOME, SET_GOAL, SHUT_DOWN = "return_home", "set_goal", "shut_down"
_REQUESTS = (START, STOP, PAUSE, RESUME, RETURN_HOME, SET_GOAL, SHUT_DOWN)
_USABLE_SHARE = 0.8  # of `safety.pose_timeout`; poses that always lag by more could never be used

Velocity = tuple[float, float, float]
Point = tuple[float, float]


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


class Battery(NamedTuple):
    t: float
    fraction: float

    def tell(self, navigator: Navigator) -> None:
        navigator.observe_battery(*self)


class LinkState(NamedTuple):
    t: float
    is_up: bool

    def tell(self, navigator: Navigator) -> None:
        navigator.observe_link(*self)


class Request(NamedTuple):
    t: float
    kind: str  # the name of the navigator's method
    goal: Point | None = None  # for SET_GOAL

    def values(self) -> dict[str, object]:
        """As keys of the navigator's status."""
        return {REQUEST_KEY: self.kind, **point_values("request", self.goal)}

    def tell(self, navigator: Navigator) -> str:
        """The result is why the navigator refuses it, or empty."""
        try:
            if self.kind == START:
                navigator.start(self.t)
                status = navigator.status
                return "" if status.state is State.FLYING else status.reason
            if self.goal is not None:
                navigator.set_goal(*self.goal)
            else:
                getattr(navigator, self.kind)()
        except InputError as error:
            return str(error)
        return ""


Input = Pose | Report | PoseReset | Battery | LinkState | Request


class RecordedStatus(NamedTuple):
    """What the navigator said of itself. Bags of the first release have no goal and no battery."""

    t: float
    state: State
    phase: Phase
    reason: str
    waiting_for: str
    outage: float
    longest_outage: float
    total_outage: float
    goal: Point | None
    battery: float | None


class Decision(NamedTuple):
    t: float
    velocity: Velocity


Event = Input | RecordedStatus | Decision


class Decoder:
    """Turns messages into observations. `arrival` is in nanoseconds on the navigator's clock."""

    def __init__(self, pose_timeout: float = 1.0) -> None:
        self.pose_stamps = StampChecker(nanoseconds(_USABLE_SHARE * pose_timeout))
        self.signal_stamps = StampChecker()  # a report may truly be many seconds late

    def follow(self, phase: Phase) -> None:
        """Call it with the phase of each recorded status."""
        is_steering = phase in (Phase.FLYING, Phase.RETURNING)
        self.pose_stamps.is_steering = is_steering

    def pose(self, message: Any, arrival: int) -> Pose | None:
        time = self.pose_stamps.time_of(stamp_of(message), arrival)
        return None if time is None else Pose(seconds(time), *position_of(message))

    def report(self, message: Any, arrival: int) -> Report:
        stamp, offset = stamp_of(message), self.pose_stamps.offset
        if stamp and abs(arrival - stamp - offset) < abs(arrival - stamp):
            stamp += offset  # stamped by the poses' clock
        time = self.signal_stamps.time_of(stamp, arrival)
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


def battery_of(message: Any, arrival: int) -> Battery | None:
    """Of a BatteryState; None if it does not tell how full the battery is."""
    fraction = float(message.percentage)
    if math.isnan(fraction) and message.capacity > 0:
        fraction = float(message.charge / message.capacity)
    elif fraction > 1.5:  # the field's name misleads drivers into sending 0 to 100
        fraction /= 100
    # MAVROS sends -0.01 for unknown.
    return Battery(seconds(arrival), min(fraction, 1.0)) if 0 <= fraction <= 1.5 else None


def point_values(name: str, point: Point | None) -> dict[str, object]:
    """Keys of a status. The text of a Python float reads back as the same float."""
    return {} if point is None else {f"{name}_x": float(point[0]), f"{name}_y": float(point[1])}


def is_navigator_status(values: Mapping[str, str]) -> bool:
    return {"state", "total_outage", "shield_actions"} <= values.keys()


def request_from(t: float, values: Mapping[str, str]) -> Request | None:
    """The request that a status of the navigator tells of. A ValueError if it is damaged."""
    kind, goal = values.get(REQUEST_KEY), _point("request", values)
    if (kind == SET_GOAL) != (goal is not None):
        raise ValueError("only a goal has a place, and it must have one")
    return Request(t, kind, goal) if kind in _REQUESTS else None


def status_from(t: float, values: Mapping[str, str]) -> RecordedStatus:
    """A ValueError if it is damaged."""
    return RecordedStatus(
        t,
        State(values["state"]),
        Phase(values.get("phase", values["state"])),
        values.get("reason", ""),
        values.get("waiting_for", ""),
        float(values.get("outage", "")),
        float(values.get("longest_outage", "")),
        float(values["total_outage"]),
        _point("goal", values),
        float(values["battery"]) if values.get("battery") else None,
    )


def _point(name: str, values: Mapping[str, str]) -> Point | None:
    x, y = values.get(f"{name}_x"), values.get(f"{name}_y")
    return None if x is None or y is None else (float(x), float(y))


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
    name = " ".join(status.name.split())  # a non-breaking space must not split a cell in two
    return Reading(name, serving=serving, **levels) if levels or serving else None
