"""The no-fly zones of a scenario, as shapes in the map's metres."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from shapely.geometry import Polygon
from shapely.geometry.base import BaseGeometry
from shapely.ops import unary_union
from shapely.validation import explain_validity

from uav_dq_nav.errors import InputError, naming
from uav_dq_nav.formats.zones.reader import read_zone_file
from uav_dq_nav.formats.zones.zone import Bounds
from uav_dq_nav.scenario.declaration import Point
from uav_dq_nav.scenario.settings import Settings
from uav_dq_nav.scenario.surroundings import Surroundings


def with_zones(settings: Settings) -> Settings:
    """With `no_fly` as it is typed, and what `no_fly_files` forbid in the air that we fly in."""
    zones = {name: _typed_polygon(name, numbers) for name, numbers in settings.no_fly.items()}
    parts: dict[str, dict[Point, list[BaseGeometry]]] = defaultdict(lambda: defaultdict(list))
    with naming("no_fly_files"):
        for path in map(Path, settings.no_fly_files):
            for name, band, shape in _shapes_in(path, settings):
                parts[f"{name} ({path.name})"][band].append(shape)
    heights = {}
    for name, bands in parts.items():
        for count, (band, shapes) in enumerate(bands.items(), 1):
            key = f"{name}, layer {count}" if len(bands) > 1 or name in zones else name
            zones[key] = unary_union(shapes)
            if band != (-math.inf, math.inf):
                heights[key] = band
    return replace(settings, zones=zones, zone_heights=heights)


def _shapes_in(path: Path, settings: Settings) -> list[tuple[str, Point, BaseGeometry]]:
    if settings.origin is None:
        raise InputError("needs `origin`, the [latitude, longitude] of x = y = 0")
    surroundings = Surroundings(settings.origin, settings.area)
    (lowest, highest), margin = settings.mission.heights, settings.safety.vertical_margin
    zones = read_zone_file(path)
    boxes = [zone.shape.bounds for zone in zones]
    shapes = []
    with naming(path):
        _check_is_not_swapped(boxes, surroundings)
        for zone, bounds in zip(zones, boxes, strict=True):
            floor, ceiling = zone.heights[0] - margin, zone.heights[1] + margin
            is_near = zone.keep_in or surroundings.overlaps(bounds)
            if floor <= highest and lowest <= ceiling and is_near:
                with naming(zone.name):
                    shape = surroundings.forbidden_by(zone)
                if not shape.is_empty:
                    name = f"outside {zone.name}" if zone.keep_in else zone.name
                    shapes.append((name, (floor, ceiling), shape))
    return shapes


def _check_is_not_swapped(boxes: list[Bounds], surroundings: Surroundings) -> None:
    """A swap would quietly put every zone in another country."""
    if any(surroundings.overlaps(bounds, within_degrees=0.2) for bounds in boxes):
        return
    if any(surroundings.overlaps((south, west, north, east)) for west, south, east, north in boxes):
        raise InputError(
            "latitude and longitude look swapped, in this file or in `origin`: no zone is near "
            "the area, but one would be on it the other way round"
        )


def _typed_polygon(name: str, numbers: Sequence[float]) -> Polygon:
    if len(numbers) % 2:
        raise InputError(
            f"no_fly.{name}: a polygon is [x1, y1, x2, y2, ...], but this has an odd count of "
            f"numbers, {len(numbers)}"
        )
    corners = list(zip(numbers[0::2], numbers[1::2], strict=True))
    if len(set(corners)) < 3:
        raise InputError(f"no_fly.{name}: a polygon needs at least three different corners")
    polygon = Polygon(corners)
    if polygon.convex_hull.area == 0:
        raise InputError(f"no_fly.{name}: the polygon's corners are all on one line")
    if not polygon.is_valid:
        raise InputError(f"no_fly.{name}: the polygon crosses itself: {explain_validity(polygon)}")
    return polygon
