"""Checks that the area, the origin, the start and the goal make a mission that can be flown."""

from __future__ import annotations

import math
from collections.abc import Sequence

from uav_dq_nav.errors import InputError
from uav_dq_nav.scenario.coordinates import Frame, is_on_earth
from uav_dq_nav.scenario.goals import why_forbidden, why_not_a_goal
from uav_dq_nav.scenario.settings import Settings

MAX_SIDE = 20_000.0
_MAX_DISTANCE_FROM_ORIGIN = 100_000.0  # further out, the map's metres are no longer true ones
_MAX_COORDINATE = 1e8
_SWAPPED = "latitude and longitude look swapped; the order is [latitude, longitude]"


def check_area(area: Sequence[float], origin: Sequence[float] | None) -> None:
    width, height = area[2] - area[0], area[3] - area[1]
    if width <= 0 or height <= 0:
        raise InputError("area: expected [x_min, y_min, x_max, y_max], each max above its min")
    if max(width, height) > MAX_SIDE:
        raise InputError(
            f"area: {width:g} m by {height:g} m is over the limit of {MAX_SIDE / 1000:g} km a side"
        )
    reach = _MAX_COORDINATE if origin is None else _MAX_DISTANCE_FROM_ORIGIN
    if max(map(abs, area)) > reach:
        raise InputError(f"area: must lie within {reach / 1000:g} km of the origin, x = y = 0")
    if origin is not None:
        _check_on_earth("origin", origin)


def locate(
    name: str, position: Sequence[float], origin: Sequence[float] | None, area: Sequence[float]
) -> tuple[float, float]:
    """The x and y of parameter `name`, a latitude and longitude that must be in the area."""
    if origin is None:
        raise InputError(f"{name}: needs `origin`, the [latitude, longitude] of x = y = 0")
    _check_on_earth(name, position)
    x, y = map(float, Frame(origin).to_xy(*position))
    if _distance(area, x, y) == 0:
        return x, y
    # A swap is a likely cause if undoing it turns a long way off into nearby.
    nearby = min(_distance(area, x, y) / 10, _MAX_DISTANCE_FROM_ORIGIN)
    if _distance(area, *Frame(origin).to_xy(*position[::-1])) < nearby:
        raise InputError(f"{name}: {_SWAPPED}, here as in `origin`")
    raise InputError(f"{name}: is outside the area, at x = {x:.0f} m, y = {y:.0f} m")


def check_heights(settings: Settings) -> None:
    mission, name = settings.mission, "mission.altitude_range"
    if mission.altitude_range is None:
        return
    lowest, highest = mission.altitude_range
    if lowest > highest:
        raise InputError(f"{name}: expected [lowest, highest], got [{lowest:g}, {highest:g}]")
    if not lowest <= mission.altitude <= highest:
        raise InputError(
            f"{name}: must hold mission.altitude, {mission.altitude:g} m, at which a flight begins"
        )
    if settings.learner.kind != "dyna":
        raise InputError(f"{name}: only learner.kind dyna can climb, not {settings.learner.kind}")


def check_mission(settings: Settings, start_name: str, goal_name: str) -> None:
    """The names are those under which the user gave the start and the goal."""
    mission = settings.mission
    if cause := why_forbidden(settings, mission.start, mission.altitude):
        raise InputError(f"{start_name}: {cause}")
    if settings.airspace.free.is_empty:
        raise InputError(
            "area: no room is left in it by the no-fly zones and the safety.margin of "
            f"{settings.safety.margin:g} m"
        )
    if cause := why_not_a_goal(settings, mission.goal):
        raise InputError(f"{goal_name}: {cause}")


def _check_on_earth(name: str, position: Sequence[float]) -> None:
    latitude, longitude = position
    if not is_on_earth(latitude, longitude):
        in_range = "the latitude must be within ±90 and the longitude within ±180 degrees"
        raise InputError(f"{name}: {_SWAPPED if is_on_earth(longitude, latitude) else in_range}")


def _distance(area: Sequence[float], x: float, y: float) -> float:
    """From the area to a point; NaN for a point that is NaN."""
    return math.hypot(max(area[0] - x, x - area[2], 0), max(area[1] - y, y - area[3], 0))
