"""Bringing a zone file's shapes onto the map: only the part that lies around the area."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray
from shapely.geometry import LineString, Polygon, box
from shapely.geometry.base import BaseGeometry
from shapely.ops import polygonize, unary_union

from uav_dq_nav.errors import InputError
from uav_dq_nav.formats.zones.zone import Bounds, Circle, Outline, Ring
from uav_dq_nav.scenario.airspace import polygons
from uav_dq_nav.scenario.coordinates import WGS84, Frame, subdivided

_BORDER = 100.0  # metres kept beyond the area
_CIRCLE_TOLERANCE = 0.25  # metres by which a circle's polygon may stand out
# Degrees. An edge this short is straight to a centimetre, however it is understood.
_SHORT_EDGE = 0.005
_LONGEST_GREAT_CIRCLE = 15.0  # degrees; a longer edge is a map's frame, not a surveyed border
_HIGHEST_LATITUDE = 88.0
_SLIP = 0.01  # a ring that crosses itself over less than this share of its area is mended


class Surroundings:
    def __init__(self, origin: Sequence[float], area: Sequence[float]) -> None:
        if abs(origin[0]) > _HIGHEST_LATITUDE:
            raise InputError(f"cannot be used beyond latitude {_HIGHEST_LATITUDE:g}, by a pole")
        self._frame = Frame(origin)
        self._on_map = box(*area).buffer(_BORDER, join_style=2)
        rim = subdivided(self._on_map.buffer(_BORDER, join_style=2).exterior.coords, 500)
        latitude, longitude = self._frame.to_geo(*rim.T)
        longitude = _near(longitude, origin[1])
        self._bounds = (longitude.min(), latitude.min(), longitude.max(), latitude.max())

    def overlaps(self, bounds: Bounds, within_degrees: float = 0) -> bool:
        west, south, east, north = bounds
        our_west, our_south, our_east, our_north = self._bounds
        apart = ((west + east) - (our_west + our_east)) / 2 % 360
        gap = min(apart, 360 - apart) - ((east - west) + (our_east - our_west)) / 2
        return bool(max(gap, south - our_north, our_south - north) <= within_degrees)

    def forbidden_by(self, zone: Outline | Circle, keep_in: bool) -> BaseGeometry:
        """What the zone forbids around the area, in metres. Any doubt forbids more."""
        rings = (
            [_circle_ring(zone, outwards=not keep_in)] if isinstance(zone, Circle) else zone.rings
        )
        _check_rings(rings)
        # GeoJSON's edges are straight in degrees, an authority's are great circles, and on a long
        # edge the two are metres apart.
        shape = self._projected(rings)
        curved = [_along_great_circles(ring) for ring in rings]
        if sum(map(len, curved)) > sum(map(len, rings)):
            other = self._projected(curved)
            shape = shape.intersection(other) if keep_in else shape.union(other)
        shape = unary_union(polygons(shape))
        on_map = self._on_map
        forbidden = on_map.difference(shape) if keep_in else on_map.intersection(shape)
        return unary_union(polygons(forbidden))

    def _projected(self, rings: list[Ring]) -> BaseGeometry:
        # Cut to size in degrees first: the projection is meaningless on the far side of the Earth.
        outer, *holes = (self._enclosed(ring) for ring in rings)
        shape = outer.difference(unary_union(holes)) if holes else outer
        parts = [
            Polygon(self._to_xy(part.exterior), [*map(self._to_xy, part.interiors)])
            for part in polygons(shape)
        ]
        return unary_union([part if part.is_valid else part.buffer(0) for part in parts])

    def _enclosed(self, ring: Ring) -> BaseGeometry:
        window = box(*self._bounds)
        turns = [
            turn
            for turn in (-360, 0, 360)
            if ring[:, 0].min() + turn <= self._bounds[2]
            and ring[:, 0].max() + turn >= self._bounds[0]
        ]
        pieces = [_filled(ring + np.array([turn, 0])).intersection(window) for turn in turns]
        return unary_union([part for piece in pieces for part in polygons(piece)])

    def _to_xy(self, ring: BaseGeometry) -> NDArray[np.float64]:
        longitude, latitude = subdivided(ring.coords, _SHORT_EDGE).T
        return np.column_stack(self._frame.to_xy(latitude, longitude))


def _near(longitude: ArrayLike, reference: float) -> NDArray[np.float64]:
    """The same meridians, within half a turn of `reference`."""
    return np.asarray(longitude) - 360 * np.round((np.asarray(longitude) - reference) / 360)


def _circle_ring(circle: Circle, outwards: bool) -> Ring:
    """A polygon wholly around the circle, or wholly within it."""
    half_angle = math.acos(circle.radius / (circle.radius + _CIRCLE_TOLERANCE))
    sides = max(16, math.ceil(math.pi / half_angle))
    # The centimetre covers the rounding of what follows.
    reach = circle.radius / math.cos(math.pi / sides) + 0.01 if outwards else circle.radius
    each = np.ones(sides + 1)
    bearings = np.arange(sides + 1) % sides * 360 / sides
    longitude, latitude, _ = WGS84.fwd(
        circle.longitude * each, circle.latitude * each, bearings, reach * each
    )
    return np.column_stack([_near(longitude, circle.longitude), latitude])


def _along_great_circles(ring: Ring) -> Ring:
    spans = np.abs(np.diff(ring[:, 0]))  # along a meridian, both readings agree
    pieces = list(ring)
    for edge in np.flatnonzero((spans > _SHORT_EDGE) & (spans < _LONGEST_GREAT_CIRCLE)):
        (lon_1, lat_1), (lon_2, lat_2) = ring[edge : edge + 2]
        between = np.array(WGS84.npts(lon_1, lat_1, lon_2, lat_2, int(spans[edge] / _SHORT_EDGE)))
        between[:, 0] = _near(between[:, 0], lon_1)
        pieces[edge] = np.vstack([ring[edge], between])
    return np.vstack(pieces)


def _filled(ring: Ring) -> BaseGeometry:
    """Everything that the ring encloses, even where it touches or crosses itself."""
    polygon = Polygon(ring)
    return (
        polygon if polygon.is_valid else unary_union([*polygonize(unary_union(LineString(ring)))])
    )


def _check_rings(rings: list[Ring]) -> None:
    outer, *holes = filled = [_filled(ring) for ring in rings]
    for ring, shape in zip(rings, filled, strict=True):
        polygon = Polygon(ring)
        if polygon.convex_hull.area < 1e-9 * polygon.length**2:
            raise InputError("the polygon's corners are all on one line")
        # Lobes that turn opposite ways cancel in a polygon's own area.
        if polygon.area < (1 - _SLIP) * shape.area:
            raise InputError("the polygon crosses itself")
    # Separate parts written as one polygon's rings would otherwise vanish as holes.
    for hole in holes:
        if hole.difference(outer).area > _SLIP * hole.area or hole.covers(outer):
            raise InputError("a hole is not inside its polygon; separate parts need a MultiPolygon")
