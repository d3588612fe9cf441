"""When a flight must turn home: for the battery, or to keep enough outage for the way back."""

from __future__ import annotations

import math

from uav_dq_nav.coverage.records import Floats
from uav_dq_nav.learning.agent import Way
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
        self._checked: float | None = None
        self.may_explore = True

    def begin_leg(self) -> None:
        self._checked, self.may_explore = None, True

    def why_not_to_set_out(self, position: Floats, goal: Point, is_planned: bool) -> str:
        """Empty if the battery lasts. For a goal that is not planned for, by the straight line."""
        if not self._battery.is_limiting:
            return ""
        seconds = self._seconds(
            position, goal, self._guidance.way_to(goal, position) if is_planned else None
        )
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
        battery, spent, t2 = self._battery, self._guidance.counted()[2], self._link.limits[1]
        # Each second that it goes on into a hole costs another on the way out.
        late = 2 * (_PERIOD + self._mission.dt + self._link.report_delay) + self._turning
        minds_outage = self._mission.on_abort == "return" and 2 * spent + late > t2
        if not (battery.is_limiting or minds_outage):
            return ""
        onward, back = self._guidance.way_to(goal, position), self._guidance.way_to(home, position)
        is_sure = min(self._link.limits) == math.inf or (
            onward is not None
            and (onward.is_measured or onward.outage < _LITTLE_OUTAGE)
            and spent + onward.outage <= t2 + _LITTLE_OUTAGE
        )
        # The way that it came costs what it has spent, and is there while no other is known.
        is_known = back is not None and (back.is_measured or back.outage < _LITTLE_OUTAGE)
        needed = min(spent, back.outage) if back and is_known else spent
        if minds_outage and not is_sure and needed > _LITTLE_OUTAGE and spent + needed + late > t2:
            return f"the rest of link.max_total_outage ({t2:g} s) is needed for the way home"

        to_goal, to_home = (
            self._seconds(position, goal, onward),
            self._seconds(position, home, back),
        )
        if not is_known:
            to_home = max(to_home, self._seconds(position, home, Way(flown, spent, True)))
        self.may_explore &= battery.lasts_for(_ROOM_TO_EXPLORE * to_goal)
        can_turn = not is_sure and to_home <= battery.seconds_left
        if not battery.lasts_for(to_goal):
            return battery.shortfall(to_goal) if can_turn or to_home < to_goal else ""
        if can_turn and not battery.lasts_for(to_home):
            return f"{battery.level}, just enough to get home, and the way on is in doubt"
        return ""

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
