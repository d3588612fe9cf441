"""From a route with a point in every cell to the few waypoints that a mission needs."""

from __future__ import annotations

from collections.abc import Callable
from itertools import pairwise, product

import numpy as np
from numpy.typing import NDArray

Route = NDArray[np.float64]  # rows of x, y, z
Check = Callable[[Route], bool]

_STRAIGHT = 1e-9  # metres off the line
_SLIDES = (0.5, 0.25, 0.1)  # shares of a leg
_PULLS = 2


def simplified(route: Route, allows: Check, is_safe: Check) -> Route:
    """Drop points, but only where the shortcut is allowed and the whole route stays safe.

    As in Douglas and Peucker's method, a stretch that cannot be cut short is split at its
    farthest point. That leaves some corners that nothing needs, which go one by one afterwards.
    """
    kept = np.ones(len(route), dtype=bool)

    def cut_short(first: int, last: int) -> bool:
        trial = kept.copy()
        trial[first + 1 : last] = False
        if allows(route[[first, last]]) and is_safe(route[trial]):
            kept[:] = trial
            return True
        return False

    stretches = [(0, len(route) - 1)]
    while stretches:
        first, last = stretches.pop()
        offsets = _offsets(route[first : last + 1])
        if last - first < 2 or (offsets.max() <= _STRAIGHT and allows(route[[first, last]])):
            kept[first + 1 : last] = False
        elif not cut_short(first, last):
            farthest = first + 1 + int(offsets[1:-1].argmax())
            stretches += [(farthest, last), (first, farthest)]

    count = None
    while count != (count := kept.sum()):
        corners = np.flatnonzero(kept)
        before = corners[0]
        for corner, after in pairwise(corners[1:]):
            if not cut_short(before, after):
                before = corner
    return route[kept]


def pulled_taut(route: Route, allows: Check, is_safe: Check) -> Route:
    """Slide each corner along its legs, which shortens a route that the grid's headings bent."""
    for _, corner, side in product(range(_PULLS), range(1, len(route) - 1), (-1, 1)):
        for share in _SLIDES:
            trial = route.copy()
            trial[corner] += share * (route[corner + side] - route[corner])
            if allows(trial[corner - 1 : corner + 2]) and is_safe(trial):
                route = trial
                break
    return route


def levelled(route: Route, allows: Check, is_safe: Check) -> Route:
    """Take out the climbs and descents that nothing needs. They cost no time, but energy."""
    for corner in range(1, len(route)):
        for last in (len(route), corner + 1):  # all that follows, or else this waypoint alone
            trial = route.copy()
            trial[corner:last, 2] = route[corner - 1, 2]
            if (trial == route).all():
                break
            if allows(trial[corner - 1 : last + 1]) and is_safe(trial):
                route = trial
                break
    return route


def _offsets(points: Route) -> NDArray[np.float64]:
    """Each point's distance from the segment between the first and the last."""
    relative, chord = points - points[0], points[-1] - points[0]
    share = np.clip(relative @ chord / max(chord @ chord, _STRAIGHT**2), 0, 1)
    return np.linalg.norm(relative - share[:, None] * chord, axis=1)
