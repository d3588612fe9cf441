"""What a navigator that is restarted in the air must know of the flight that was under way."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields
from typing import Any

from uav_dq_nav.coverage.records import Floats
from uav_dq_nav.scenario.declaration import Point
from uav_dq_nav.scenario.settings import Mission

_LONGEST_BREAK = 600.0  # seconds; after that it is another flight
_AIRBORNE = 3.0  # metres
_STRAYING = 5.0  # seconds of flight that may have followed the last save


@dataclass(frozen=True)
class FlightRecord:
    t: float
    position: Point
    home: Point
    goal: Point
    scenario_goal: Point  # where the scenario has been changed since, its new goal is meant
    why_returning: str
    is_paused: bool
    outage: float
    longest_outage: float
    total_outage: float
    was_in_outage: bool
    battery: float  # 1 where nothing tells

    @classmethod
    def read(cls, stored: Mapping[str, Any] | None) -> FlightRecord | None:
        """From `Memory.flight`; None if that is empty or not understood."""
        try:
            return cls(*(_READERS[str(f.type)]((stored or {})[f.name]) for f in fields(cls)))
        except (KeyError, TypeError, ValueError):
            return None

    def outage_at(self, t: float) -> tuple[float, float, float]:
        """The run, the longest and the total. An outage is taken to have lasted until `t`."""
        gap = max(t - self.t, 0.0) * self.was_in_outage
        run = self.outage + gap
        return run, max(self.longest_outage, run), self.total_outage + gap

    def goes_on(self, mission: Mission, t: float, position: Floats) -> bool:
        """Whether a start here and now belongs to this flight. The clock may have been reset."""
        gap = max(t - self.t, 0.0)
        is_airborne = position[2] > min(_AIRBORNE, mission.altitude / 2)
        is_near = math.dist(position[:2], self.position) <= mission.v_max * (gap + _STRAYING)
        return gap <= _LONGEST_BREAK and is_airborne and is_near


def _finite(value: Any) -> float:
    if not math.isfinite(number := float(value)):
        raise ValueError(value)
    return number


def _point(value: Any) -> Point:
    x, y = value
    return _finite(x), _finite(y)


# By the name of a field's type.
_READERS: dict[str, Callable[[Any], Any]] = {
    "float": _finite,
    "Point": _point,
    "str": str,
    "bool": bool,
}
