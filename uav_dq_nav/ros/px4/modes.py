"""When the PX4 adapter may speak, and what it may ask for. No ROS and no clock in here."""

from __future__ import annotations

import math
from dataclasses import dataclass
from enum import Enum
from typing import Any

from uav_dq_nav.scenario.declaration import parameter

_STATUS_TIMEOUT = 1.5  # s; PX4 sends its status twice a second, and when it changes
_HEARTBEAT_LEAD = 1.2  # s; PX4 wants a second of heartbeat before it enters offboard
_RETRY_PERIOD = 1.0  # s
_TRIES = 5
_OFFBOARD = 14  # a nav_state
_ARMED = 2  # an arming_state


@dataclass(frozen=True, kw_only=True)
class Permissions:
    offboard: bool = parameter("Switch to offboard mode", False)
    arm: bool = parameter("Arm, once in offboard mode", False)
    takeoff: bool = parameter("Climb to `mission.altitude`, once armed in offboard mode", False)
    start: bool = parameter("Start the navigator's flight, once at that altitude", False)


@dataclass(frozen=True)
class Status:
    """What matters of a `VehicleStatus`."""

    mode: int
    armed: bool
    failsafe: bool = False
    can_arm: bool = True

    @classmethod
    def of(cls, status: Any) -> Status:
        armed = status.arming_state == _ARMED
        return cls(status.nav_state, armed, status.failsafe, status.pre_flight_checks_pass)

    @property
    def offboard(self) -> bool:
        return self.mode == _OFFBOARD


class Request(Enum):
    """A `VehicleCommand`: its number, param1 and param2."""

    OFFBOARD = (176, 1.0, 6.0)
    ARM = (400, 1.0, 0.0)


@dataclass(frozen=True)
class Step:
    """What to send in one turn of the loop."""

    waiting_for: str = ""  # empty when the navigator has the vehicle
    heartbeat: bool = False
    request: Request | None = None
    setpoint: bool = False
    to_altitude: bool = False  # otherwise the setpoint keeps whatever height the vehicle has
    start: bool = False


NO_STATUS = Step("PX4's status")


class ModeLogic:
    """Each permission is used once, and none after the pilot or a failsafe has stepped in."""

    def __init__(self, permissions: Permissions) -> None:
        self._tries_left = {
            Request.OFFBOARD: _TRIES if permissions.offboard else 0,
            Request.ARM: _TRIES if permissions.arm else 0,
        }
        self._may_climb = permissions.takeoff
        self._may_start = permissions.start
        self._status: Status | None = None
        self._status_at = -math.inf
        self._streaming_since: float | None = None
        self._requested_at = -math.inf
        self._reached_altitude = False

    def observe_status(self, t: float, status: Status) -> None:
        before = self._status or status
        self._status, self._status_at = status, t
        left_offboard = before.offboard and not status.offboard
        disarmed = before.armed and not status.armed
        # On the ground PX4 changes mode by itself while it starts up, which is nobody's choice.
        changed = (status.mode, status.armed) != (before.mode, before.armed)
        piloted = status.armed and not status.offboard and (changed or status.failsafe)
        if left_offboard or disarmed:
            self._may_climb = self._may_start = self._reached_altitude = False
        if left_offboard or disarmed or piloted:
            self._tries_left = dict.fromkeys(Request, 0)

    def observe_acceptance(self, command: int) -> None:
        """No second try, for the pilot may have undone the first before any status showed it."""
        for request in Request:
            if request.value[0] == command:
                self._tries_left[request] = 0

    def step(self, t: float, has_position: bool, at_altitude: bool) -> Step:
        status = self._status
        if status is None or not 0 <= t - self._status_at <= _STATUS_TIMEOUT:
            # The mode is unknown, so no setpoint may be sent. A heartbeat alone would keep the
            # last velocity in force; without one, PX4 falls back on its failsafe.
            self._streaming_since = None
            return NO_STATUS
        if not (has_position or status.offboard):
            self._streaming_since = None
            return Step("a valid position")
        if self._streaming_since is None:
            self._streaming_since = t
        is_ready = has_position and t - self._streaming_since >= _HEARTBEAT_LEAD
        if not status.offboard:
            request = self._request(t, Request.OFFBOARD) if is_ready else None
            return Step("offboard mode", heartbeat=True, request=request)
        if not status.armed:
            request = self._request(t, Request.ARM) if is_ready and status.can_arm else None
            return Step("arming", heartbeat=True, request=request, setpoint=True)
        self._reached_altitude |= at_altitude
        if not self._reached_altitude:
            climb = self._may_climb and has_position
            return Step("mission.altitude", heartbeat=True, setpoint=True, to_altitude=climb)
        return Step(heartbeat=True, setpoint=True, to_altitude=True, start=self._may_start)

    def started(self) -> None:
        self._may_start = False

    def _request(self, t: float, request: Request) -> Request | None:
        if not self._tries_left[request] or t - self._requested_at < _RETRY_PERIOD:
            return None
        self._tries_left[request] -= 1
        self._requested_at = t
        return request
