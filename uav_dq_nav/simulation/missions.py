"""Seeded random missions that can be flown and whose outage limit matters.

Nothing here looks at a learner. A draw is a layout of stations and concave zones, with a start and
a goal in coverage. Its limit is 1.25 to 2 times the least that could be flown, and no less than a
floor of 5 to 15 s. It is kept if that limit is at most 40 s and costs 2 % or more of flight time.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray
from shapely.geometry import Point, Polygon, box

from uav_dq_nav.errors import InputError
from uav_dq_nav.scenario.loader import Scenario, scenario_from_parameters
from uav_dq_nav.simulation.channels.channel import make_channel
from uav_dq_nav.simulation.optimum import MAX_NODES, RouteFinder

Parameters = dict[str, object]

_PAPER: Parameters = {"link.r_min": 30.0}
_SNARM: Parameters = {"link.min_sinr_db": 0.0, "radio.model": "3gpp", "radio.max_reported": 4}
_SHADOWING: Parameters = {"radio.shadowing_db": 3.0, "radio.max_reported": 4}


@dataclass(frozen=True)
class _World:
    side: float  # metres
    zones: tuple[int, int]  # fewest and most
    stations: tuple[int, int] | None  # likewise; None for SNARM's seven sites
    parameters: Parameters = field(default_factory=dict)


_WORLDS = {
    "paper": _World(1000, (2, 4), (8, 11), _PAPER),
    "rayleigh": _World(1000, (2, 4), (8, 11), _PAPER | {"radio.fading": "rayleigh"}),
    "shadowing": _World(1000, (2, 4), (8, 11), _PAPER | _SHADOWING),
    "sectors": _World(2000, (3, 6), None, _SNARM),
    "large": _World(3200, (20, 30), (80, 80), _PAPER),
}
WORLDS = tuple(_WORLDS)
LIMITS = {"T1": "link.max_outage", "T2": "link.max_total_outage"}

_MAST_HEIGHT = 25.0
_STATION_SPACING = 220.0
_SITE_SPACING = 667.0
_END_CLEARANCE = 20.0  # metres from the zones and the area's edge
_END_CLEARANCE_DB = 1.0
_LEAST_DISTANCE = 0.4  # between start and goal, as a share of the side
_FACTORS, _FLOORS, _LONGEST_LIMIT = (1.25, 2.0), (5.0, 15.0), 40.0
_LEAST_DETOUR = 1.02
_SCREENING_NODES = 4000
# An L, a U and a T in the unit square, as x1, y1, x2, y2, ... in thirds.
_SHAPES = (
    (0, 0, 3, 0, 3, 1, 1, 1, 1, 3, 0, 3),
    (0, 0, 3, 0, 3, 3, 2.2, 3, 2.2, 1, 0.8, 1, 0.8, 3, 0, 3),
    (1, 0, 2, 0, 2, 2, 3, 2, 3, 3, 0, 3, 0, 2, 1, 2),
)


def random_mission(
    world: str, limit: str, seed: int, altitude_range: Sequence[float] | None = None
) -> Scenario:
    """`world` is one of WORLDS, and `limit` T1 or T2. `rayleigh` has the missions of `paper`.

    Flights begin at 100 m. With a range around that, the limit is set for routes within the range.
    """
    if world not in WORLDS or limit not in LIMITS or seed < 0:
        raise InputError(
            f"a random mission takes a world among {', '.join(WORLDS)}, T1 or T2, and a seed"
            f" from 0; not {world}, {limit}, {seed}"
        )
    name = f"{world}_{limit.lower()}_{seed}"
    rng = np.random.default_rng([seed, list(LIMITS).index(limit), 0x5EED])
    while True:
        parameters = _draw_mission(_WORLDS[world], rng)
        factor, floor = rng.uniform(*_FACTORS), rng.uniform(*_FLOORS)
        if parameters is None:
            continue
        if altitude_range is not None:
            parameters["mission.altitude_range"] = list(altitude_range)
        scenario = scenario_from_parameters(parameters, name)
        # Most draws fail, and a coarse lattice finds that out cheaply.
        if _limit_that_matters(scenario, limit, factor, floor, _SCREENING_NODES) and (
            seconds := _limit_that_matters(scenario, limit, factor, floor, MAX_NODES)
        ):
            return scenario_from_parameters(parameters | {LIMITS[limit]: seconds}, name)


def _limit_that_matters(
    scenario: Scenario, limit: str, factor: float, floor: float, max_nodes: int
) -> float | None:
    finder = RouteFinder(scenario, max_nodes=max_nodes)
    least = finder.least_t1() if limit == "T1" else finder.least_t2()
    if factor * least > _LONGEST_LIMIT:
        return None
    seconds = math.ceil(10 * max(factor * least, floor)) / 10
    limited = finder.fastest((seconds, math.inf) if limit == "T1" else (math.inf, seconds))
    free = finder.fastest()
    return seconds if limited and free and limited.time >= _LEAST_DETOUR * free.time else None


def _draw_mission(world: _World, rng: np.random.Generator) -> Parameters | None:
    parameters = world.parameters | {
        "area": [0.0, 0.0, world.side, world.side],
        "radio.seed": int(rng.integers(2**31)),
    }
    if world.stations is None:
        parameters["radio.azimuth"] = round(rng.uniform(0, 120))
        stations = _hexagon(world.side, rng)
    else:
        stations = _scatter(world.side, int(rng.integers(*world.stations, endpoint=True)), rng)
    for number, (x, y) in enumerate(stations.round(1).tolist(), 1):
        parameters[f"radio.gbs.gbs_{number}"] = [x, y, _MAST_HEIGHT]
    ends = _draw_ends(world.side, parameters, rng)
    if ends is None:
        return None
    parameters["mission.start"], parameters["mission.goal"] = ends.tolist()
    return parameters | _draw_zones(world, ends, rng)


def _hexagon(side: float, rng: np.random.Generator) -> NDArray[np.float64]:
    angles = rng.uniform(0, math.tau) + np.arange(6) * math.tau / 6
    ring = _SITE_SPACING * np.column_stack([np.cos(angles), np.sin(angles)])
    return side / 2 + np.vstack([[0, 0], ring])


def _scatter(side: float, count: int, rng: np.random.Generator) -> NDArray[np.float64]:
    stations, spacing = rng.uniform(0, side, (1, 2)), _STATION_SPACING
    while len(stations) < count:
        place = rng.uniform(0, side, 2)
        if np.hypot(*(stations - place).T).min() >= spacing:
            stations = np.vstack([stations, place])
        else:
            spacing *= 0.9999  # so that a crowded layout still fills
    return stations


def _draw_ends(
    side: float, parameters: Parameters, rng: np.random.Generator
) -> NDArray[np.float64] | None:
    pairs = rng.uniform(_END_CLEARANCE, side - _END_CLEARANCE, (200, 2, 2)).round()
    start, goal = pairs[0].tolist()
    probe = scenario_from_parameters(parameters | {"mission.start": start, "mission.goal": goal})
    level = make_channel(probe).mean_level(pairs).reshape(-1, 2).min(axis=1)
    fit = level >= probe.settings.link.threshold + _END_CLEARANCE_DB
    fit &= np.hypot(*(pairs[:, 0] - pairs[:, 1]).T) >= _LEAST_DISTANCE * side
    return pairs[fit.argmax()] if fit.any() else None


def _concave_zone(centre: NDArray[np.float64], rng: np.random.Generator) -> NDArray[np.float64]:
    outline = np.reshape(_SHAPES[rng.integers(len(_SHAPES))], (-1, 2)) / 3 - 0.5
    corners = (outline * rng.uniform(100, 220, 2)) @ [1, 1j] * np.exp(1j * rng.uniform(0, math.tau))
    return (centre + np.column_stack([corners.real, corners.imag])).round(1)


def _draw_zones(world: _World, ends: NDArray[np.float64], rng: np.random.Generator) -> Parameters:
    """Zones that keep away from the ends, the edge and each other, and so wall nothing off."""
    count = rng.integers(*world.zones, endpoint=True)
    taken = [*map(Point, ends), box(0, 0, world.side, world.side).exterior]
    zones: Parameters = {}
    centre = ends[0] + rng.uniform(0.35, 0.65) * (ends[1] - ends[0])  # first, try to be in the way
    while len(zones) < count:
        corners = _concave_zone(centre, rng)
        polygon = Polygon(corners)
        if all(polygon.distance(other) >= _END_CLEARANCE for other in taken):
            taken.append(polygon)
            zones[f"no_fly.zone_{len(zones) + 1}"] = corners.ravel().tolist()
        centre = rng.uniform(0, world.side, 2)
    return zones
