"""The no-fly zones of a scenario, as shapes in the map's metres."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from shapely.geometry import Polygon
from shapely.geometry.base import BaseGeometry
from shapely.ops import unary_union
from shapely.validation import explain_validity

from uav_dq_nav.errors import InputError, naming
from uav_dq_nav.formats.zones.reader import read_zone_file
from uav_dq_nav.formats.zones.zone import Bounds, Unclear
from uav_dq_nav.scenario.declaration import Point
from uav_dq_nav.scenario.settings import Settings
from uav_dq_nav.scenario.surroundings import Surroundings

WARNING = "warning: "
_APPLIED, _FAR = "applied", "away from the area"
_PAGE_SIZES = (500, 1000, 2000, 5000, 10_000)


def with_zones(settings: Settings) -> tuple[Settings, tuple[str, ...]]:
    """With `no_fly` as it is typed, and what `no_fly_files` forbid in the air that we fly in.

    Also, for the user, what became of each file's zones.
    """
    zones = {name: _typed_polygon(name, numbers) for name, numbers in settings.no_fly.items()}
    parts: dict[str, dict[Point, list[BaseGeometry]]] = defaultdict(lambda: defaultdict(list))
    notes = []
    with naming("no_fly_files"):
        for path in map(Path, settings.no_fly_files):
            shapes, fates = _shapes_in(path, settings)
            notes += _account(path, fates)
            for name, band, shape in shapes:
                parts[f"{name} ({path.name})"][band].append(shape)
    heights = {}
    for name, bands in parts.items():
        for count, (band, shapes) in enumerate(bands.items(), 1):
            key = f"{name}, layer {count}" if len(bands) > 1 or name in zones else name
            zones[key] = unary_union(shapes)
            if band != (-math.inf, math.inf):
                heights[key] = band
    return replace(settings, zones=zones, zone_heights=heights), tuple(notes)


def _shapes_in(
    path: Path, settings: Settings
) -> tuple[list[tuple[str, Point, BaseGeometry]], Counter[str]]:
    """Each shape with its zone's name and its band, and a count of what became of the zones."""
    if settings.origin is None:
        raise InputError("needs `origin`, the [latitude, longitude] of x = y = 0")
    surroundings = Surroundings(settings.origin, settings.area)
    (lowest, highest), margin = settings.mission.heights, settings.safety.vertical_margin
    zones = read_zone_file(path)
    shapes, fates = [], Counter[str]()
    with naming(path):
        _check_is_not_swapped([v.shape.bounds for z in zones for v in z.volumes], surroundings)
        for zone in zones:
            name, fate = f"outside {zone.name}" if zone.keep_in else zone.name, _FAR
            for volume in zone.volumes:
                if not (zone.keep_in or surroundings.overlaps(volume.shape.bounds)):
                    continue
                floor, ceiling = volume.heights[0] - margin, volume.heights[1] + margin
                if highest < floor or ceiling < lowest:
                    fate = (
                        fate if fate == _APPLIED else f"over {margin:g} m above or below the flight"
                    )
                    continue
                if isinstance(volume.shape, Unclear):
                    raise InputError(f"{zone.name}: {volume.shape.cause} (at {volume.shape.place})")
                with naming(zone.name):
                    shape = surroundings.forbidden_by(volume.shape, zone.keep_in)
                if not shape.is_empty:
                    shapes.append((name, (floor, ceiling), shape))
                if zone.keep_in or not shape.is_empty:
                    fate = _APPLIED
            fates[fate] += 1
    return shapes, fates


def _account(path: Path, fates: Counter[str]) -> list[str]:
    read, applied = fates.total(), fates[_APPLIED]
    reasons = ", ".join(f"{count:,} {why}" for why, count in fates.items() if why != _APPLIED)
    lines = [
        f"{path.name}: {read:,} zone{'s' * (read != 1)} read, {applied:,} applied, "
        f"{read - applied:,} left out" + (f" ({reasons})" if reasons else "")
    ]
    if not applied:
        lines.append(f"{WARNING}{path.name}: no zone applies here; is it the right file?")
    if read in _PAGE_SIZES:  # some servers cut their answer with no mark
        lines.append(f"{WARNING}{path.name}: exactly {read:,} zones; is it one page of a download?")
    return lines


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
