"""Where the drone may be: the area, less the no-fly zones, less the margin."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray
from shapely.geometry import LineString, Point, Polygon, box
from shapely.geometry.base import BaseGeometry
from shapely.ops import nearest_points, unary_union
from shapely.prepared import prep

try:
    from shapely import contains_xy
except ImportError:  # Shapely 1.8, on Ubuntu 22.04
    from shapely.vectorized import contains as contains_xy

__all__ = ["Airspace", "contains_xy", "polygons"]

_QUARTER_CIRCLE_SIDES = 4
# A buffer's corners are chords inside the true arc; this much more keeps the whole margin.
_CHORD_ALLOWANCE = 1 / math.cos(math.pi / (4 * _QUARTER_CIRCLE_SIDES) * 1.5)


def polygons(shape: BaseGeometry) -> list[Polygon]:
    """The polygons that make up any shape."""
    if isinstance(shape, Polygon):
        return [] if shape.is_empty else [shape]
    return [polygon for part in getattr(shape, "geoms", ()) for polygon in polygons(part)]


class Airspace:
    """`free` is the region that keeps the margin. Its boundary belongs to it."""

    def __init__(
        self, area: Sequence[float], zones: Mapping[str, BaseGeometry], margin: float
    ) -> None:
        self.area = tuple(area)
        self.zones = dict(zones)
        self.margin = margin
        blocked = unary_union(list(self.zones.values()))
        if margin > 0:
            blocked = blocked.buffer(margin * _CHORD_ALLOWANCE, _QUARTER_CIRCLE_SIDES)
        self.free = box(*area).buffer(-margin).difference(blocked)
        # A hair wider, so that rounding does not put the boundary itself out of bounds.
        self._tolerant = self.free.buffer(1e-7, 1)
        self._prepared = prep(self._tolerant)

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return Airspace, (self.area, self.zones, self.margin)  # prepared shapes cannot be copied

    def with_margin(self, margin: float) -> Airspace:
        return Airspace(self.area, self.zones, margin)

    def allows(self, *points: ArrayLike) -> bool:
        """Whether one point, or the whole line through several, lies in the free region."""
        line = np.array(points, dtype=float)
        shape = LineString(line) if (line != line[0]).any() else Point(line[0])
        return bool(self._prepared.contains(shape))

    def allows_each(self, x: NDArray[np.float64], y: NDArray[np.float64]) -> NDArray[np.bool_]:
        return np.asarray(contains_xy(self._tolerant, x, y))

    def nearest_free(self, point: ArrayLike) -> NDArray[np.float64]:
        return np.array(nearest_points(self.free, Point(point))[0].coords[0])

    def walls(self) -> NDArray[np.float64]:
        """Rows of `x1, y1, x2, y2`. A move from a free point is allowed if it crosses none."""
        rings = [
            np.array(ring.coords)[:, :2]
            for polygon in polygons(self._tolerant)
            for ring in (polygon.exterior, *polygon.interiors)
        ]
        return np.vstack([np.empty((0, 4)), *(np.hstack([ring[:-1], ring[1:]]) for ring in rings)])
