"""When the PX4 adapter may speak, and what it may ask for. No ROS and no clock in here."""

from __future__ import annotations

import math
from dataclasses import dataclass
from enum import Enum
from typing import Any

from uav_dq_nav.ros.handover import Tries
from uav_dq_nav.scenario.declaration import parameter

_STATUS_TIMEOUT = 1.5  # s; PX4 sends its status twice a second, and when it changes
_HEARTBEAT_LEAD = 1.2  # s; PX4 wants a second of heartbeat before it enters offboard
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

    @property
    def obeys(self) -> bool:
        return self.offboard and self.armed


class Request(Enum):
    """A `VehicleCommand`: its number, param1 and param2."""

    OFFBOARD = (176, 1.0, 6.0)
    ARM = (400, 1.0, 0.0)
    LAND = (21, 0.0, 0.0)


@dataclass(frozen=True)
class Step:
    """What to send in one turn of the loop."""

    waiting_for: str = ""  # empty when PX4 obeys
    heartbeat: bool = False
    request: Request | None = None
    setpoint: bool = False


NO_STATUS = Step("PX4's status")


class ModeLogic:
    """Each permission is used once, and none after the pilot or a failsafe has stepped in.

    Only the status shows whether a request has worked, since PX4 1.14 acknowledges none over DDS.
    """

    def __init__(self, permissions: Permissions) -> None:
        self.may_take_off = permissions.takeoff
        self.may_start = permissions.start
        self._tries = {
            Request.OFFBOARD: Tries(permissions.offboard),
            Request.ARM: Tries(permissions.arm),
        }
        self._status: Status | None = None
        self._status_at = -math.inf
        self._status_is_new = False
        self._streaming_since: float | None = None

    @property
    def given_up(self) -> bool:
        return any(tries.is_given_up for tries in self._tries.values())

    def observe_status(self, t: float, status: Status) -> None:
        before = self._status or status
        self._status, self._status_at, self._status_is_new = status, t, True
        left_offboard = before.offboard and not status.offboard
        disarmed = before.armed and not status.armed
        # On the ground PX4 changes mode by itself while it starts up, which is nobody's choice.
        changed = (status.mode, status.armed) != (before.mode, before.armed)
        piloted = status.armed and not status.offboard and (changed or status.failsafe)
        if left_offboard or disarmed:
            self.may_take_off = self.may_start = False
        if left_offboard or disarmed or piloted or status.obeys:
            self._tries = {request: Tries(False) for request in self._tries}

    def observe_acceptance(self, command: int) -> None:
        """No second try, for the pilot may have undone the first before any status showed it."""
        for request in self._tries:
            if request.value[0] == command:
                self._tries[request] = Tries(False)

    def step(self, t: float, has_position: bool, may_ask: bool) -> Step:
        """Without `may_ask`, PX4 is asked for nothing."""
        status, is_new, self._status_is_new = self._status, self._status_is_new, False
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
        may_ask &= is_new and has_position and t - self._streaming_since >= _HEARTBEAT_LEAD
        if not status.offboard:
            request = self._request(t, Request.OFFBOARD) if may_ask else None
            return Step("offboard mode", heartbeat=True, request=request)
        if not status.armed:
            request = self._request(t, Request.ARM) if may_ask and status.can_arm else None
            return Step("arming", heartbeat=True, request=request, setpoint=True)
        return Step(heartbeat=True, setpoint=True)

    def _request(self, t: float, request: Request) -> Request | None:
        return request if self._tries[request].take(t) else None
