"""Smooth values over an area, kept on a coarse grid and interpolated."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from uav_dq_nav.coverage.records import Floats

_FINEST, _MOST_POINTS = 15.0, 3000  # m


class Raster:
    def __init__(self, area: Sequence[float]) -> None:
        self._corner, size = np.array(area[:2]), np.subtract(area[2:], area[:2])
        self._step = max(_FINEST, math.sqrt(size.prod() / _MOST_POINTS))
        self._shape = np.ceil(size / self._step).astype(int) + 1
        self.points = self._corner + self._step * np.indices(self._shape).reshape(2, -1).T
        self.values = np.zeros((len(self.points), 1))

    def at(self, points: Floats) -> Floats:
        """`[n, columns of values]`. Outside the area, the values at its edge."""
        place = ((points[:, :2] - self._corner) / self._step).clip(0, self._shape - 1.000001)
        whole = place.astype(int)
        (east, north), ny = (place - whole).T[..., None], self._shape[1]
        first = whole[:, 0] * ny + whole[:, 1]
        a, b, c, d = (self.values.take(first + k, axis=0) for k in (0, 1, ny, ny + 1))
        west = a + north * (b - a)
        return west + east * (c + north * (d - c) - west)
