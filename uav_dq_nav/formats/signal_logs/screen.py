"""Which reports of a log say something about the air that the mission flies in."""

from __future__ import annotations

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from uav_dq_nav.errors import InputError
from uav_dq_nav.formats.signal_logs.columns import is_above_ground, is_above_sea
from uav_dq_nav.formats.signal_logs.stays import Stays
from uav_dq_nav.formats.signal_logs.table import in_area
from uav_dq_nav.formats.signal_logs.values import Floats
from uav_dq_nav.scenario.settings import Settings

Mask = NDArray[np.bool_]

_RESTING_REPORTS = 5
# In metres: GPS noise at rest, the least climb of a take-off, and the drift during it.
_NOISE, _CLIMB, _DRIFT = 5.0, 10.0, 20.0


class Elsewhere(InputError):
    """A sound log, of which nothing lies in the area at the mission's altitude."""


def screen(
    x: Floats, y: Floats, height: Floats | None, level: Floats, settings: Settings, path: str | Path
) -> dict[str, Mask]:
    """The reports to drop, by reason; none has two. `level` is each report's best, or NaN."""
    placed = np.isfinite(x) & np.isfinite(y)
    if not placed.any():
        raise InputError(f"{path}: no reading has a position")
    kept = in_area(x, y, settings)
    if not kept.any():
        raise Elsewhere(
            f"{path}: every reading is outside the area {list(settings.area)}; they lie around "
            f"x = {np.median(x[placed]):.0f} m, y = {np.median(y[placed]):.0f} m"
        )
    dropped = {"with no position": ~placed, "outside the area": placed & ~kept}
    if height is not None:
        altitude, aloft = settings.mission.altitude, _at_altitude(height, settings)
        if not (kept & aloft).any():
            low, high = np.nanpercentile(height, [5, 95])
            raise Elsewhere(
                f"{path}: no reading is near mission.altitude, {altitude:g} m; they lie at "
                f"{low:.0f} to {high:.0f} m. For heights above sea level give --ground METRES; "
                "to use them all, --column altitude=none"
            )
        dropped["with no altitude"] = kept & np.isnan(height)
        reason = f"at another altitude than {altitude:g} ± {_tolerance(settings):g} m"
        dropped[reason] = kept & ~aloft & ~np.isnan(height)
        kept &= aloft

    stays = Stays(x[kept], y[kept])
    suspect = np.zeros(len(x), bool)
    suspect[kept] = stays.unlike_the_air(level[kept])
    if height is None:
        suspect[kept] |= stays.at_the_ends()
        dropped["in a long stay that seems to be on the ground"] = suspect
    else:
        suspect[kept] &= stays.surplus()
        dropped["in a long stay that would outweigh the air around it"] = suspect
    return dropped


def find_ground(
    x: Floats, y: Floats, altitude: Floats, name: str, settings: Settings, path: str | Path
) -> float:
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
    shifted, as_given = (_at_altitude(altitude - g, settings).sum() for g in (ground, 0.0))
    if took_off and (is_above_sea(name) or shifted > as_given):
        return ground
    if is_above_sea(name):
        raise InputError(f"{path}: {name} is above sea level; give the ground's with --ground")
    return 0.0


def _tolerance(settings: Settings) -> float:
    return max(10.0, 0.15 * settings.mission.altitude)


def _at_altitude(height: Floats, settings: Settings) -> Mask:
    return np.abs(height - settings.mission.altitude) < _tolerance(settings)
