"""Whether a goal can be reached, as far as the area and the no-fly zones decide that."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from functools import cache, partial
from itertools import pairwise

from shapely.geometry import Point, Polygon, box

from uav_dq_nav.scenario.airspace import polygons
from uav_dq_nav.scenario.settings import Settings


def why_not_a_goal(
    settings: Settings,
    goal: Sequence[float],
    start: Sequence[float] | None = None,
    height: float | None = None,
) -> str | None:
    """Why `goal`, an x and a y, cannot be reached at any of the mission's heights; None if it can.

    The drone sets out from `start` at `height`, by default the mission's. The words are made to
    follow a name, as in "mission.goal: (5, 7) is outside the area".
    """
    mission = settings.mission
    where = f"({goal[0]:g}, {goal[1]:g})"
    if not all(map(math.isfinite, goal[:2])):
        return f"{where} is not a position"
    lowest, highest = mission.heights
    height = mission.altitude if height is None else min(max(height, lowest), highest)
    heights = _layer_heights(settings, height)
    open_layers = {i for i, z in enumerate(heights) if not why_forbidden(settings, goal, z)}
    if not open_layers:
        return why_forbidden(settings, goal, height)
    begin, end = Point((mission.start if start is None else start)[:2]), Point(goal[:2])
    margin, radius = settings.safety.margin, mission.goal_radius

    @cache
    def regions(layer: int, kept: float) -> list[Polygon]:
        airspace = settings.airspace_between(heights[layer], heights[layer])
        return polygons((airspace if kept == margin else airspace.with_margin(kept)).free)

    def is_reached(kept: float) -> bool:
        found = _reachable(partial(regions, kept=kept), len(heights), heights.index(height), begin)
        return any(
            layer in open_layers and region == _region_at(regions(layer, kept=kept), end, radius)
            for layer, region in found
        )

    if is_reached(margin):
        return None
    the_margin = f"safety.margin of {margin:g} m"
    if all(_region_at(regions(layer, kept=margin), end, radius) is None for layer in open_layers):
        return (
            "is too near a no-fly zone or the area's edge to be reached with a "
            f"{the_margin} and a mission.goal_radius of {radius:g} m"
        )
    cause = f"no-fly zones and the {the_margin}" if is_reached(0) else "no-fly zones"
    return f"is walled off from the start by {cause}"


def why_forbidden(settings: Settings, place: Sequence[float], height: float) -> str | None:
    """Why the drone may not be at `place` at that height; None if it may, even in the margin."""
    point, where = Point(place[:2]), f"({place[0]:g}, {place[1]:g})"
    if not box(*settings.area).covers(point):
        return f"{where} is outside the area"
    for name, shape in settings.zones.items():
        floor, ceiling = settings.zone_heights.get(name, (-math.inf, math.inf))
        if floor <= height <= ceiling and shape.contains(point):
            margin = settings.safety.vertical_margin
            is_clear_of_it = not floor + margin <= height <= ceiling - margin
            note = f", with the safety.vertical_margin of {margin:g} m" if is_clear_of_it else ""
            return f"{where} is inside the no-fly zone {name}{note}"
    return None


def _layer_heights(settings: Settings, height: float) -> list[float]:
    """From low to high: each height at which a zone begins or ends, and one between each two."""
    lowest, highest = settings.mission.heights
    ends = (end for band in settings.zone_heights.values() for end in band)
    edges = sorted({lowest, highest, height, *(end for end in ends if lowest < end < highest)})
    return sorted(edges + [(below + above) / 2 for below, above in pairwise(edges)])


def _reachable(
    regions: Callable[[int], list[Polygon]], layers: int, first: int, start: Point
) -> Iterator[tuple[int, int]]:
    """Each free region that can be reached from `start` in layer `first`, as (layer, number).

    Regions that overlap in adjacent layers are joined.
    """
    # From within the margin, the drone first moves to the nearest free point.
    home = _region_at(regions(first), start, math.inf)
    to_visit = [] if home is None else [(first, home)]
    seen = set(to_visit)
    while to_visit:
        layer, region = to_visit.pop()
        yield layer, region
        for other in {layer - 1, layer + 1} & set(range(layers)):
            for number, shape in enumerate(regions(other)):
                if (other, number) not in seen and shape.intersects(regions(layer)[region]):
                    seen.add((other, number))
                    to_visit.append((other, number))


def _region_at(regions: list[Polygon], point: Point, within: float) -> int | None:
    """The number of the nearest region, if it is that near."""
    distances = [region.distance(point) for region in regions]
    return distances.index(min(distances)) if min(distances, default=within) < within else None
