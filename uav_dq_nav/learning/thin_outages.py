"""Where two cells meet, the outage is a line thinner than the lattice.

A route that was charged to T2 only at the nodes would cross such lines for free, and even fly
along them. So under the sector law T2 is booked on a raster, several times as fine.
"""

from __future__ import annotations

import math
from collections.abc import Generator

import numpy as np
from numpy.typing import NDArray

from uav_dq_nav.compiled import compiled, inlined
from uav_dq_nav.learning.sector_law import Masts
from uav_dq_nav.scenario.lattice import Lattice

PIXELS = 4  # along a cell
NO_RASTER = np.zeros((0, 0), np.float32)
_CELLS = 1500  # between two pauses
_VAGUE = 2.0  # dB; a map this unsure has no detail worth reading


def ripple(
    masts: Masts, lattice: Lattice, margin: NDArray[np.float64], std: NDArray[np.float64]
) -> Generator[int, None, NDArray[np.float32]]:
    """The dB at each pixel that interpolating between nodes leaves out. Yields the work done."""
    best, shape = masts.best, (len(lattice.x), len(lattice.y))
    at_nodes = best.best_levels(lattice.points).reshape(shape)
    yield int(at_nodes.size * best.work)
    raster = np.zeros((PIXELS * shape[0], PIXELS * shape[1]), np.float32)
    within = np.indices((PIXELS, PIXELS)).reshape(2, 1, -1)
    matters = np.flatnonzero((margin > -4) & (margin < 7) & (std < 2 * _VAGUE))
    for nodes in np.array_split(matters, 1 + len(matters) // _CELLS):
        i, j = (PIXELS * np.array(np.divmod(nodes, shape[1]))[:, :, None] + within).reshape(2, -1)
        points = lattice.points[0] + np.column_stack([i, j]) * lattice.cell / PIXELS
        trust = np.repeat(np.exp(-((std[nodes] / _VAGUE) ** 2)), PIXELS**2)
        raster[i, j] = trust * (best.best_levels(points)[0] - _blurred(at_nodes, i, j))
        yield int(len(points) * (best.work + 0.06))
    return raster


@inlined
def between_nodes(values: NDArray[np.float64], i: int, j: int) -> float:
    """Interpolated at pixel i, j."""
    x, y, u, v = i // PIXELS, j // PIXELS, i % PIXELS / PIXELS, j % PIXELS / PIXELS
    east, north = min(x + 1, values.shape[0] - 1), min(y + 1, values.shape[1] - 1)
    near = (1 - v) * values[x, y] + v * values[x, north]
    return float((1 - u) * near + u * ((1 - v) * values[east, y] + v * values[east, north]))


@compiled
def _blurred(
    values: NDArray[np.float64], i: NDArray[np.int64], j: NDArray[np.int64]
) -> NDArray[np.float64]:
    return np.array([between_nodes(values, i[n], j[n]) for n in range(len(i))])


@inlined
def mean_along(raster: NDArray[np.float32], i: float, j: float, di: float, dj: float) -> float:
    """From i, j to i + di, j + dj, all in pixels."""
    pieces, total = max(math.ceil(max(abs(di), abs(dj)) - 1e-6), 1), 0.0
    for piece in range(pieces + 1):
        row = min(max(int(i + di * piece / pieces + 0.5), 0), raster.shape[0] - 1)
        column = min(max(int(j + dj * piece / pieces + 0.5), 0), raster.shape[1] - 1)
        total += raster[row, column] * (1.0 if 0 < piece < pieces else 0.5)
    return total / pieces
