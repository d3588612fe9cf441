"""Where a mast could stand, given the rest of a sector law. Side lobes give the loss a dip for
each ring around a mast, so places are tried at random before the best is refined."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from uav_dq_nav.compiled import compiled
from uav_dq_nav.learning.distance_table import look_up, table_distances
from uav_dq_nav.learning.sector_fit import (
    BACK_LOBE,
    HEIGHT,
    ROLL_OFF,
    SHARED,
    THIRD,
    Problem,
    on_axis,
    wrapped,
)

DRAWS, _TRIES = 384, 256  # the draws after the tries refine the best
_TABLE = 512


@compiled
def axis_table(law: NDArray[np.float64]) -> NDArray[np.float64]:
    """The power straight ahead of a sector, for `look_up`."""
    slopes, table = np.empty(SHARED), np.empty(_TABLE)
    for i, distance in enumerate(table_distances(_TABLE)):
        table[i] = on_axis(law, distance**2, slopes)
    return table


@compiled
def _odds(
    problem: Problem,
    table: NDArray[np.float64],
    roll_off: float,
    sector: NDArray[np.int64],
    implied: NDArray[np.float64],
    x: float,
    y: float,
    azimuth: float,
    least: float,
) -> float:
    """The odds against a mast here, counted no further than `least`."""
    odds, blur, cell, share = 1.0, 1.0 + problem.scatter**2, problem.cell, problem.share
    for p in range(len(sector)):
        dx, dy = problem.x[p] - x, problem.y[p] - y
        ahead, bearing = look_up(table, dx * dx + dy * dy), math.atan2(dy, dx) - azimuth
        for i in range(cell.shape[1]):
            if sector[p, i] >= 0:
                off_axis = roll_off * wrapped(bearing - THIRD * sector[p, i]) ** 2
                implied[p, i] = ahead - min(off_axis, BACK_LOBE) - share[p, i]
                for j in range(cell.shape[1]):
                    if cell[p, j] >= 0 and (sector[p, j] < 0 or j < i):
                        odds *= 1 + (implied[p, i] - implied[p, j]) ** 2 / blur
        if odds >= least:
            break
    return odds


@compiled
def find_mast(
    problem: Problem,
    law: NDArray[np.float64],
    sector: NDArray[np.int64],
    totals: NDArray[np.float64],
    pose: NDArray[np.float64],
    draws: NDArray[np.float64],
) -> None:
    """Improve `pose` (x, y, azimuth) for the cells that have a `sector[places, n]`.

    `totals[places, n]` is the power received in all, as each of the other cells implies it.
    """
    table, roll_off, width = axis_table(law), law[ROLL_OFF], problem.cell.shape[1]
    implied = totals.copy()

    least = _odds(problem, table, roll_off, sector, implied, pose[0], pose[1], pose[2], np.inf)
    for draw in draws[:_TRIES]:
        p, i = int(draw[0] * len(sector)), 0
        while sector[p, i] < 0:
            i += 1
        distance = law[HEIGHT] * (0.2 + 22 * draw[1] ** 2)
        bearing, aside = math.tau * draw[2], 2.4 * (draw[3] - 0.5)
        # Another cell heard there, if it is placed well, tells how far off the axis this one is.
        j = int(draw[4] * width)
        if j != i and problem.cell[p, j] >= 0:
            if sector[p, j] >= 0:
                apart = wrapped(THIRD * (sector[p, j] - sector[p, i]))
                aside = apart / 2 + (problem.share[p, j] - problem.share[p, i]) / (
                    2 * roll_off * apart
                )
            else:
                lost = look_up(table, distance**2) - totals[p, j] - problem.share[p, i]
                aside = math.copysign(math.sqrt(max(lost, 0.0) / roll_off), aside)
        x, y = (
            problem.x[p] - distance * math.cos(bearing),
            problem.y[p] - distance * math.sin(bearing),
        )
        azimuth = bearing - aside - THIRD * sector[p, i]
        odds = _odds(problem, table, roll_off, sector, implied, x, y, azimuth, least)
        if odds < least:
            least, pose[0], pose[1], pose[2] = odds, x, y, azimuth
    for draw in draws[_TRIES:]:
        dx, dy = pose[0] - problem.x[0], pose[1] - problem.y[0]
        stride = 0.02 ** draw[3]
        reach = stride * (0.5 * math.hypot(dx, dy) + 30)
        x, y = pose[0] + reach * (draw[0] - 0.5), pose[1] + reach * (draw[1] - 0.5)
        turn = math.atan2(y - problem.y[0], x - problem.x[0]) - math.atan2(dy, dx)
        azimuth = pose[2] + turn + 0.5 * stride * (draw[2] - 0.5)
        odds = _odds(problem, table, roll_off, sector, implied, x, y, azimuth, least)
        if odds < least:
            least, pose[0], pose[1], pose[2] = odds, x, y, azimuth
