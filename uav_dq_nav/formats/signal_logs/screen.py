"""Which reports of a log say something about the air over the site."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import cKDTree

from uav_dq_nav.errors import InputError
from uav_dq_nav.formats.signal_logs.frozen import frozen_reports
from uav_dq_nav.formats.signal_logs.positions import in_area
from uav_dq_nav.formats.signal_logs.stays import Stays
from uav_dq_nav.formats.signal_logs.values import Floats
from uav_dq_nav.scenario.settings import Settings

Mask = NDArray[np.bool_]

FROZEN = "frozen: the same levels over a long way"
NO_ALTITUDE = "with no altitude"
_GROUND = 5.0  # metres; the noise of a height
_LAYER = 20.0  # metres; stays are looked for at each height
_LEAST_GAP = 15.0  # metres


class Elsewhere(InputError):
    """A sound log, of which nothing lies in the air over the area."""


def screen(
    places: Floats, has_heights: bool, level: Floats, other_level: Floats, settings: Settings
) -> dict[str, Mask]:
    """The reports to drop, by reason; none has two.

    `places` has each report's x, y and z, and `level` its level that the link is judged on, or NaN.
    """
    x, y, z = places.T
    placed = np.isfinite(x) & np.isfinite(y)
    if not placed.any():
        raise InputError("no reading has a position")
    kept = in_area(x, y, settings)
    if not kept.any():
        raise Elsewhere(
            f"every reading is outside the area {list(settings.area)}; they lie around "
            f"x = {np.median(x[placed]):.0f} m, y = {np.median(y[placed]):.0f} m"
        )
    dropped = {"with no position": ~placed, "outside the area": placed & ~kept}
    aloft = is_aloft(z, settings)
    if not (kept & aloft).any():
        low, high = np.percentile(np.nan_to_num(z[kept]), [5, 95])
        raise Elsewhere(
            f"no reading is above the ground; their heights are {low:.0f} to {high:.0f} m. "
            "To take them as flown at mission.altitude, give --column altitude=none"
        )
    dropped[NO_ALTITUDE] = kept & np.isnan(z)
    dropped["on the ground"] = kept & ~aloft & ~np.isnan(z)
    kept &= aloft

    dropped[FROZEN] = frozen = np.zeros(len(x), bool)
    for levels in (np.column_stack([level, other_level]), level[:, None]):
        frozen[kept] |= frozen_reports(places[kept], levels[kept], settings.link.threshold)
    if not (kept & ~frozen).any():
        raise InputError("the readings are frozen: every one is the same, though the drone moved")
    kept &= ~frozen

    suspect = np.zeros(len(x), bool)
    layers = np.round((np.nan_to_num(z) - settings.mission.altitude) / _LAYER)
    for layer in np.unique(layers[kept]):
        own = kept & (layers == layer)
        stays = Stays(x[own], y[own])
        unlike = stays.unlike_the_air(level[own])
        suspect[own] = unlike & stays.surplus() if has_heights else unlike | stays.at_the_ends()
    why = "would outweigh the air around it" if has_heights else "seems to be on the ground"
    return dropped | {f"in a long stay that {why}": suspect}


def is_aloft(z: Floats, settings: Settings) -> Mask:
    return z >= min(_GROUND, settings.mission.heights[0] / 2)


def unmeasured(places: Floats, track: Floats) -> Mask:
    """Which places lie in a gap of the `track` of readings. One missing reading makes no gap."""
    in_gap = np.asarray(np.isfinite(places).all(axis=1))
    track = track[np.isfinite(track).all(axis=1)]
    if len(track) < 2 or not in_gap.any():
        return in_gap
    steps = np.linalg.norm(np.diff(track, axis=0), axis=1)
    reach = max(_LEAST_GAP, 1.25 * np.median(steps[steps > 0]) if steps.any() else 0)
    known = places[in_gap]
    from_track = _distances(known, track, reach)
    # The gap's edges are near a reading, but nearer to its middle than `reach`.
    from_middle = _distances(known, known[np.isinf(from_track)], reach)
    in_gap[in_gap] = np.isfinite(from_middle) & (from_track > reach / 2)
    return in_gap


def _distances(points: Floats, others: Floats, reach: float) -> Floats:
    """From each point to the nearest of the others; infinite beyond `reach`."""
    if not len(others):
        return np.full(len(points), np.inf)
    # Rounded, since the tree is slow to build on many copies of one point.
    tree = cKDTree(np.unique(others.round(), axis=0), balanced_tree=False)
    return tree.query(points, distance_upper_bound=reach)[0]
