"""A function of distance as a table. It is even in the root of distance, and so finest near by,
where kernels and side lobes change most."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from uav_dq_nav.compiled import compiled, inlined

_PER_ROOT = 1 / math.sqrt(6000.0)  # a table ends at this many metres


@compiled
def table_distances(points: int) -> NDArray[np.float64]:
    return (np.arange(points) / (_PER_ROOT * (points - 2))) ** 2


@inlined
def look_up(table: NDArray[np.float64], squared_distance: float) -> float:
    along = min(math.sqrt(math.sqrt(squared_distance)) * _PER_ROOT, 1.0) * (len(table) - 2)
    below = int(along)
    return float(table[below] + (along - below) * (table[below + 1] - table[below]))
