"""Small simulated worlds for the tests."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from uav_dq_nav.scenario.loader import Scenario, scenario_from_parameters

_FIELD = {
    "area": [0, 0, 200, 100],
    "mission.start": [20, 50],
    "mission.goal": [180, 50],
    "link.min_sinr_db": 0.0,
}


def station_world(changes: dict | None = None) -> Scenario:
    """One station at the origin, which covers the whole field unless the threshold is raised."""
    values = _FIELD | {"radio.gbs.a": [0, 0, 25]} | (changes or {})
    return scenario_from_parameters({k: v for k, v in values.items() if v is not None})


def grid_world(folder: Path, changes: dict | None = None, **arrays) -> Scenario:
    np.savez(folder / "grid.npz", **arrays)
    grid = {"radio.gbs.a": None, "radio.model": "grid", "radio.file": str(folder / "grid.npz")}
    return station_world(grid | (changes or {}))


def striped_world(folder: Path, stripes: list[tuple[float, float]], changes=None) -> Scenario:
    """In outage exactly where x lies in one of the stripes."""
    x, level = [0.0], [10.0]
    for begins, ends in stripes:
        x += [begins - 0.2, begins + 0.2, ends - 0.2, ends + 0.2]
        level += [10, -10, -10, 10]
    levels = np.repeat(np.array([*level, 10.0])[None, :, None], 2, axis=2)
    return grid_world(folder, changes, x=[*x, 200], y=[0, 100], sinr_db=levels)


def detour_world(changes: dict | None = None) -> Scenario:
    """Each station covers 145 m around it. The straight line is in outage for 13 s, and the way
    past `north` not at all."""
    layout = {
        "area": [0, 0, 500, 300],
        "mission.start": [90, 50],
        "mission.goal": [410, 50],
        "link.min_sinr_db": None,
        "link.r_min": 30.0,
        "radio.gbs.a": None,
        "radio.gbs.west": [40, 60, 25],
        "radio.gbs.east": [460, 60, 25],
        "radio.gbs.north": [250, 230, 25],
    }
    return station_world(layout | (changes or {}))


def with_zone_heights(world: Scenario, **bands: tuple[float, float]) -> Scenario:
    """Gives typed zones a floor and a ceiling, as only zone files otherwise can."""
    return replace(world, settings=replace(world.settings, zone_heights=bands))
