"""When a flight must turn home: for the battery, or to keep enough outage for the way back."""

from __future__ import annotations

import math
from typing import TypeGuard

from uav_dq_nav.coverage.records import Floats
from uav_dq_nav.learning.way import Way
from uav_dq_nav.navigation.battery import BatteryGauge
from uav_dq_nav.navigation.controller import Controller
from uav_dq_nav.navigation.guidance import Guidance
from uav_dq_nav.scenario.declaration import Point
from uav_dq_nav.scenario.settings import Settings

_PERIOD = 1.0  # seconds between checks, since each follows two routes
_LITTLE_OUTAGE = 0.5  # seconds
_ROOM_TO_EXPLORE = 1.5  # times the way to the goal that the battery must last


class TurnBack:
    def __init__(
        self, settings: Settings, guidance: Guidance, battery: BatteryGauge, controller: Controller
    ) -> None:
        self._mission, self._link = settings.mission, settings.link
        self._guidance, self._battery, self._controller = guidance, battery, controller
        self._turning = 2 * self._mission.v_max / (self._mission.max_accel or math.inf)  # seconds
        self._has_limits = min(settings.link.limits) < math.inf
        self._checked: float | None = None
        self.may_explore = True

    def begin_leg(self) -> None:
        self._checked, self.may_explore = None, True

    def why_not_to_set_out(self, position: Floats, goal: Point, is_planned: bool) -> str:
        """Empty if the battery may last. A goal that is not planned for is a straight line away."""
        if not self._battery.is_limiting:
            return ""
        way = self._guidance.way_to(goal, position) if is_planned else None
        seconds = self._least_seconds(position, goal, way)
        return "" if self._battery.lasts_for(seconds) else self._battery.shortfall(seconds)

    def is_due(self, t: float) -> bool:
        """A yes starts the next period. A leg's first decision has enough to do without it."""
        if self._checked is None:
            self._checked = t
        if 0 <= t - self._checked < _PERIOD - 1e-6:
            return False
        self._checked = t
        return True

    def cause(self, position: Floats, goal: Point, home: Point, flown: float) -> str:
        """Why to turn home now; empty if not. The flight has moved for `flown` seconds."""
        spent, t2 = self._guidance.counted()[2], self._link.limits[1]
        # Each second that it goes on into a hole costs another on the way out.
        late = 2 * (_PERIOD + self._mission.dt + self._link.report_delay) + self._turning
        minds_outage = self._mission.on_abort == "return" and 2 * spent + late > t2
        if not (self._battery.is_limiting or minds_outage):
            return ""
        onward, back = (self._guidance.way_to(place, position) for place in (goal, home))
        is_sure = self._is_known(onward) and spent + onward.outage <= t2 + _LITTLE_OUTAGE
        if not self._is_known(back) or back.seconds > flown:
            back = Way(flown, spent, True)  # the way that it came
        needed = min(spent, back.outage)
        if minds_outage and not is_sure and needed > _LITTLE_OUTAGE and spent + needed + late > t2:
            return f"the rest of link.max_total_outage ({t2:g} s) is needed for the way home"
        # A pilot may have taken it further than it has flown itself.
        to_home = max(self._seconds(position, home, way) for way in (back, None))
        return self._battery_cause(position, goal, onward, is_sure, to_home)

    def _battery_cause(
        self, position: Floats, goal: Point, onward: Way | None, is_sure: bool, to_home: float
    ) -> str:
        battery, planned = self._battery, self._seconds(position, goal, onward)
        if is_sure:
            self.may_explore &= battery.lasts_for(_ROOM_TO_EXPLORE * planned)
            if battery.lasts_for(planned):
                return ""
        to_goal, can_turn = (
            self._least_seconds(position, goal, onward),
            to_home <= battery.seconds_left,
        )
        if not battery.lasts_for(to_goal):
            is_home_better = to_home < to_goal or (can_turn and not is_sure)
            return battery.shortfall(to_goal) if is_home_better else ""
        if can_turn and not battery.lasts_for(to_home):
            return f"{battery.level}, just enough to get home, and the way on is in doubt"
        return ""

    def _is_known(self, way: Way | None) -> TypeGuard[Way]:
        """Whether it can be flown as planned, as far as coverage goes."""
        if way is None:
            return False
        return not self._has_limits or way.is_measured or way.outage < _LITTLE_OUTAGE

    def _least_seconds(self, position: Floats, place: Point, way: Way | None) -> float:
        """A plan over unmeasured ground changes with each report, and so proves no shortfall."""
        is_settled = way is not None and (way.is_measured or not self._has_limits)
        return self._seconds(position, place, way if is_settled else None)

    def _seconds(self, position: Floats, place: Point, way: Way | None) -> float:
        """With the wind, a turn and the climb from the ground. Without a way, in a line."""
        mission, offset = self._mission, place - position[:2]
        distance, drift = math.hypot(*offset), self._controller.drift[:2]
        seconds = distance / mission.v_max if way is None else float(way.seconds)
        along = float(offset @ drift) / max(distance, 1e-9)
        speed = along + math.sqrt(max(mission.v_max**2 - float(drift @ drift) + along**2, 0.0))
        seconds *= mission.v_max / min(max(speed, 0.1 * mission.v_max), mission.v_max)
        climb = max(mission.heights[0] - float(position[2]), 0.0) / mission.climb_rate
        return seconds + self._turning + climb
