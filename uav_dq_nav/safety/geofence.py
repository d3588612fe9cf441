"""No-fly zones, the area's edge and the range of heights. These are not a matter of risk."""

from __future__ import annotations

import numpy as np

from uav_dq_nav.coverage.records import Floats
from uav_dq_nav.scenario.settings import Mission, Settings

_TRACKING_ERROR = 3.0  # m; how far a vehicle with inertia strays from its route


def tracking_error(mission: Mission) -> float:
    return 0.0 if mission.max_accel is None else _TRACKING_ERROR


def travel_time(mission: Mission, offsets: Floats) -> Floats:
    """Seconds for `offsets[..., 3]` at top speed; the climb goes on beside the flight."""
    across = np.hypot(offsets[..., 0], offsets[..., 1]) / mission.v_max
    return np.maximum(across, abs(offsets[..., 2]) / mission.climb_rate)


class Geofence:
    """Points are x, y, z. Outside the mission's heights, the zones at the nearest one hold."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings

    def allows(self, *points: Floats) -> bool:
        """Whether one point, or the whole line through several, keeps the margin."""
        heights = [self._height(point) for point in points]
        airspace = self._settings.airspace_between(min(heights), max(heights))
        return airspace.allows(*(point[:2] for point in points))

    def nearest_free(self, point: Floats, inset: float = 0.0) -> Floats:
        """At the same height, and `inset` further in if there is room."""
        airspace = self._settings.airspace_between(self._height(point), self._height(point))
        inner = airspace.with_margin(airspace.margin + inset) if inset else airspace
        inner = airspace if inner.free.is_empty else inner
        return point if inner.free.is_empty else np.append(inner.nearest_free(point[:2]), point[2])

    def _height(self, point: Floats) -> float:
        low, high = self._settings.mission.heights
        return min(max(float(point[2]), low), high)
