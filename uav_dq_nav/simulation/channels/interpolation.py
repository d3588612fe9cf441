"""Linear interpolation in a table of levels.

SciPy's `RegularGridInterpolator` turns the -inf of a station that is not heard into NaN.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray


def interpolate(
    axes: Sequence[NDArray[np.float64]], table: NDArray[np.float64], points: NDArray[np.float64]
) -> NDArray[np.float64]:
    """`table[*axes, stations]` at each point. The axes rise, and it is held beyond their ends."""
    rows = table.reshape(-1, table.shape[-1])
    corners = [(np.zeros(len(points), dtype=int), np.ones(len(points)))]  # row and weight
    for axis, values in zip(axes, points.T, strict=True):
        place = np.interp(values, axis, np.arange(len(axis)))
        below = place.astype(int)
        sides = [(below, 1 - (place - below))]
        if (place > below).any():
            sides.append((np.ceil(place).astype(int), place - below))
        corners = [(row * len(axis) + i, weight * w) for row, weight in corners for i, w in sides]
    levels = np.zeros((len(points), rows.shape[1]))
    for row, weight in corners:
        corner = rows[row]
        corner[weight == 0] = 0  # 0 * -inf would be NaN
        levels += weight[:, None] * corner
    return levels
