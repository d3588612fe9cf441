"""Finds the stretches on which a logger repeated its last levels while the drone flew on."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from uav_dq_nav.formats.signal_logs.values import Floats

_LEAST_REPORTS = 5
# By the number of levels that stand still together: the least distance in metres, and how many
# times further it must be than this log's levels usually hold for.
_LEAST_DISTANCE = {1: 150.0, 2: 75.0}
_FACTOR = {1: 8, 2: 6}
_SATURATED = 25.0  # dB; from here up, a modem's highest SINR may hold for any distance
_WHOLE_LOG = 300.0  # metres


def frozen_reports(places: Floats, levels: Floats, threshold: float) -> NDArray[np.bool_]:
    """`levels` has a column for each quantity, the link's first. A report that lacks one is passed.

    Levels are rounded, and often logged faster than they are measured, so they repeat honestly
    too. The log's own changes show for how far.
    """
    frozen = np.zeros(len(places), bool)
    rows = np.flatnonzero(np.isfinite(levels).all(axis=1))
    if len(rows) < _LEAST_REPORTS:
        return frozen
    places, levels, kinds = places[rows], levels[rows], levels.shape[1]
    begins = np.append(True, (levels[1:] != levels[:-1]).any(axis=1))
    firsts, run = np.flatnonzero(begins), np.cumsum(begins) - 1
    counts, values = np.bincount(run), levels[firsts]
    # The size of the box around a run, since a hover's jitter would add up to a long path.
    low, high = np.minimum.reduceat(places, firsts), np.maximum.reduceat(places, firsts)
    extent = np.linalg.norm(high - low, axis=1)
    if len(firsts) == 1:
        frozen[rows] = kinds > 1 and extent[0] > _WHOLE_LOG
        return frozen
    step = np.median(np.linalg.norm(np.diff(places, axis=0), axis=1))
    usual = np.sort(extent)[(2 * len(firsts) - 1) // 3] + step
    is_long = (extent >= max(_LEAST_DISTANCE[kinds], _FACTOR[kinds] * usual)) & (
        counts >= _LEAST_REPORTS
    )
    # The log's lowest level may be the modem's floor, and without it a hole would be lost.
    at_floor = (values == values.min(axis=0)).all(axis=1) & (values[:, 0] < threshold)
    at_top = (values == values.max(axis=0)).all(axis=1)
    is_ceiling = (at_top & (counts >= _LEAST_REPORTS)).sum() > 1 or (
        kinds == 1 and values.max() >= _SATURATED
    )
    frozen[rows] = (is_long & ~at_floor & ~(at_top & is_ceiling))[run]
    return frozen
