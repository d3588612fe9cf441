"""How high above the ground a log's rows were written."""

from __future__ import annotations

import numpy as np

from uav_dq_nav.errors import InputError
from uav_dq_nav.formats.signal_logs.columns import is_above_ground, is_above_sea, key_of
from uav_dq_nav.formats.signal_logs.units import advice, metres, unit_in_name
from uav_dq_nav.formats.signal_logs.values import Floats
from uav_dq_nav.scenario.settings import Settings

_RESTING_REPORTS = 5
# In metres: GPS noise at rest, the least climb of a take-off, and the drift during it.
_NOISE, _CLIMB, _DRIFT = 5.0, 10.0, 20.0
_USUAL_CEILING = 125.0  # most rules end at 120 m or 400 ft
_HIGHEST_FLIGHT, _HIGHEST_GROUND = 1000.0, 6000.0
_MARKERS = (999, 9999, 99_999, 32_767, 32_768, 65_535, 2**31 - 1, 2**31)


def altitudes(
    raw: Floats, name: str, settings: Settings, unit: str | None, has_mavlink_positions: bool
) -> Floats:
    """A column in metres, from whatever zero it has. Refuses what cannot be metres."""
    raw = np.where(np.isin(np.abs(raw), _MARKERS) | (np.abs(raw) > 1e9), np.nan, raw)
    known = np.abs(raw[np.isfinite(raw)])
    if not len(known):
        return raw
    high = np.percentile(known, 90)
    highest = _HIGHEST_FLIGHT if is_above_ground(name) else _HIGHEST_GROUND
    highest = max(highest, 2 * settings.mission.heights[1])
    unit = unit or unit_in_name("altitude", name)
    if unit is None and high > _HIGHEST_FLIGHT and not (known % 1).any():
        is_mavlinks = key_of(name).endswith("relativealt")
        unit = "mm" if is_mavlinks or has_mavlink_positions else None
    if unit is None and high > highest:
        likely = ["mm"] if high > 30_000 else ["cm", "mm"]
        raise InputError(
            f"the values of {name} reach {known.max():g}, which is no height in metres. They look "
            f"like {advice('altitude', likely)}"
        )
    values = metres(raw, name, unit)
    return np.where(np.abs(values) <= highest + _HIGHEST_GROUND, values, np.nan)


def find_ground(x: Floats, y: Floats, altitude: Floats, name: str, settings: Settings) -> float:
    """What the altitude column `name` reads on the ground: 0, unless the log shows otherwise."""
    known = np.isfinite(x) & np.isfinite(y) & np.isfinite(altitude)
    if is_above_ground(name) or not known.any():
        return 0.0
    x, y, altitude = x[known], y[known], altitude[known]
    # A take-off: the log begins at rest at its lowest, and climbs before it leaves the spot.
    left = np.flatnonzero(np.hypot(x - x[0], y - y[0]) > _DRIFT)
    at_launch = altitude[: left[0] if len(left) else None]
    resting = at_launch[:_RESTING_REPORTS]
    ground = float(np.median(resting))
    took_off = np.ptp(resting) < _NOISE < abs(ground) and at_launch.max() > ground + _CLIMB
    took_off = took_off and np.percentile(altitude, 2) > ground - _CLIMB
    shifted, as_given = (near_the_mission(altitude - g, settings).sum() for g in (ground, 0.0))
    if took_off and (is_above_sea(name) or shifted >= as_given):
        return ground
    if is_above_sea(name):
        raise InputError(f"{name} is above sea level; give the ground's with --ground")
    return 0.0


def check_heights(
    height: Floats, name: str, settings: Settings, knows_unit: bool, knows_ground: bool
) -> None:
    """Refuse heights that are likelier feet, or from sea level, than a flight far above ours."""
    height = height[height > _NOISE]
    if not len(height):
        return
    (lowest, highest), (low, usual) = settings.mission.heights, np.percentile(height, [25, 50])
    if near_the_mission(usual, settings) or usual <= _USUAL_CEILING:
        return
    causes = []
    is_too_high = low > max(1.2 * _USUAL_CEILING, 1.5 * highest)
    readings = {unit: float(metres(usual, name, unit)) for unit in ("ft", "dm", "cm")}
    likely = [unit for unit, m in readings.items() if 0.9 * lowest <= m <= 1.1 * highest]
    if not likely and is_too_high and readings["ft"] <= _USUAL_CEILING:
        likely = ["ft"]
    if likely and not knows_unit:
        causes.append(f"{advice('altitude', likely)}; for metres, give --unit altitude=m")
    if not knows_ground and is_too_high:
        causes.append("heights above sea level; give the ground's with --ground METRES, even if 0")
    if causes:
        raise InputError(
            f"the values of {name} lie around {usual:.0f}, far above mission.altitude, "
            f"{settings.mission.altitude:g} m. They look like {'. Or like '.join(causes)}"
        )


def near_the_mission(height: Floats, settings: Settings) -> np.ndarray:
    lowest, highest = settings.mission.heights
    tolerance = max(10.0, 0.15 * settings.mission.altitude)
    return (height > lowest - tolerance) & (height < highest + tolerance)
