"""Past eight headings, a lattice's moves are unevenly spaced, and its routes bend for no reason."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from uav_dq_nav.compiled import compiled
from uav_dq_nav.learning.move_model import MoveModel, is_clear, run_share, spot_at, total_share

_FURTHEST = 60  # points of the route
_NO_MORE = 0.01  # seconds


@compiled
def straight_aim(model: MoveModel, route: NDArray[np.float64]) -> int:
    """The furthest point of the route to which a straight line costs no more outage.

    It looks no further than the end of the first gap, lest two gaps be joined into one.
    """
    aim, run, total = 1, 0.0, 0.0
    for point in range(1, min(len(route), _FURTHEST)):
        more_run, more_total = _outage(model, route[point - 1], route[point])
        if run > 0 and more_run == 0:
            break
        run, total = run + more_run, total + more_total
        if is_clear(model.walls, route[0, 0], route[0, 1], route[point, 0], route[point, 1]):
            straight_run, straight_total = _outage(model, route[0], route[point])
            if straight_run <= run + _NO_MORE and straight_total <= total + _NO_MORE:
                aim = point
    return aim


@compiled
def _outage(
    model: MoveModel, a: NDArray[np.float64], b: NDArray[np.float64]
) -> tuple[float, float]:
    """The seconds that a straight line counts towards T1, and towards T2."""
    dx, dy = b[0] - a[0], b[1] - a[1]
    cells = math.hypot(dx, dy) / model.cell
    pieces, before = 1 + int(2 * cells), spot_at(model, a[0], a[1], False)
    run = total = 0.0
    for piece in range(1, pieces + 1):
        after = spot_at(model, a[0] + dx * piece / pieces, a[1] + dy * piece / pieces, False)
        run, total = run + run_share(before, after), total + total_share(before, after)
        before = after
    seconds = model.seconds[0] * cells / pieces
    return run * seconds, total * seconds
