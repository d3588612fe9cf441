"""Whether the navigator has the vehicle, and when to land. No ROS and no clock in here."""

from __future__ import annotations

import math
from collections.abc import Sequence

from shapely.geometry import Point, box

from uav_dq_nav.navigation.status import Phase
from uav_dq_nav.ros.following import at_altitude, clamp
from uav_dq_nav.scenario.settings import Settings

NAVIGATOR = "the navigator to be ready"
_MOVING = (Phase.FLYING, Phase.RETURNING)
_LANDING_PLACES = (Phase.ARRIVED, Phase.RETURNED)
_RETRY_PERIOD = 1.0  # s
_TRIES = 5
_MAX_DISTANCE_FROM_AREA = 100.0  # m; further out, `origin` is taken to be wrong


class Tries:
    """A request that may be made a few times, a second apart, and is then given up."""

    def __init__(self, allowed: bool) -> None:
        self._left = _TRIES if allowed else 0
        self._tried_at = -math.inf
        self.is_given_up = False

    def take(self, t: float) -> bool:
        if 0 <= t - self._tried_at < _RETRY_PERIOD:
            return False
        if not self._left:
            self.is_given_up = math.isfinite(self._tried_at)
            return False
        self._left, self._tried_at = self._left - 1, t
        return True


class Handover:
    """The autopilot's mode and the navigator's `flight_state` come in; `in_control` goes out."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._obeys = False
        self.phase: Phase | None = None  # None until the navigator is ready
        self.in_control = False
        self.waiting_for = ""  # once the autopilot obeys
        self.landing = Tries(False)

    @property
    def is_flying(self) -> bool:
        return self.phase in _MOVING

    @property
    def follows_commands(self) -> bool:
        """Where no `flight_state` is heard, `cmd_vel` comes from another program."""
        return self.in_control and (self.is_flying or self.phase is None)

    def observe_flight(self, phase: Phase) -> None:
        if phase is not self.phase:
            # The first state heard is a latched one, and that flight may have ended long ago.
            has_just_ended = phase in _LANDING_PLACES and self.phase is not None
            self.landing = Tries(self._settings.mission.land and has_just_ended and self.in_control)
        self.phase = phase

    def observe_mode(self, obeys: bool) -> None:
        """`obeys`: armed, and known to be in the mode that takes our commands."""
        self._obeys = obeys
        if not obeys:
            self.in_control, self.landing = False, Tries(False)

    def observe_position(self, position: Sequence[float] | None, taking_off: bool = False) -> None:
        if self._obeys and not self.in_control:
            self.waiting_for = self._obstacle(position, taking_off)
            self.in_control = not self.waiting_for

    def misplacement(self, position: Sequence[float]) -> str:
        """Why `origin` cannot be this vehicle's; empty if it can."""
        if self._settings.origin is None or self.in_control:
            return ""
        distance = box(*self._settings.area).distance(Point(position[:2]))
        if distance <= _MAX_DISTANCE_FROM_AREA:
            return ""
        return (
            f"a position in the area: the vehicle is {distance / 1000:.1f} km outside it; "
            "check `origin`, which is [latitude, longitude]"
        )

    def _obstacle(self, position: Sequence[float] | None, taking_off: bool) -> str:
        mission = self._settings.mission
        if position is None:
            return "a valid position"
        if misplacement := self.misplacement(position):
            return misplacement
        height = position[2]
        if taking_off or mission.altitude_range is None:
            if not at_altitude(height, mission.altitude):
                return "mission.altitude"
        elif not at_altitude(height, clamp(height, *mission.altitude_range)):
            return "a height in mission.altitude_range"
        # Only the newest `in_control` is kept, so a busy navigator could miss a short takeover.
        return "the navigator to pause" if self.is_flying else ""
