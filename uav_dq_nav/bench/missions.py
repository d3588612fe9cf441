"""Missions by description, so that a case can be named, stored and sent to another process."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cache

from uav_dq_nav.scenario.bundled import config_folder
from uav_dq_nav.scenario.loader import (
    Scenario,
    flat_parameters,
    load_scenario,
    scenario_from_parameters,
)
from uav_dq_nav.simulation.missions import random_mission

MAPS = ("map1", "map2")
LIMITS = ("T1", "T2")
PAPER_LIMIT = 15.0  # seconds, for both T1 and T2
FIRST_REPORTED_SEED = 1000  # lower seeds, of missions and of runs, are for tuning

_drawn = cache(random_mission)  # drawing one takes many searches


@dataclass(frozen=True)
class Mission:
    source: str  # a bundled map; or with `limit` and `seed`, a world of `random_mission`
    limit: str | None = None
    seed: int = 0
    overrides: Mapping[str, object] = field(default_factory=dict)

    def changed(self, overrides: Mapping[str, object]) -> Mission:
        return replace(self, overrides={**self.overrides, **overrides})

    def scenario(self) -> Scenario:
        if self.limit is None:
            return load_scenario(config_folder() / f"{self.source}.yaml", self.overrides)
        return scenario_with(_drawn(self.source, self.limit, self.seed), self.overrides)


def scenario_with(scenario: Scenario, overrides: Mapping[str, object]) -> Scenario:
    return scenario_from_parameters({**flat_parameters(scenario), **overrides}, scenario.name)


def on_map(name: str, limit: str, seconds: float = PAPER_LIMIT) -> Mission:
    """One of the paper's maps under `T1`, `T2` or `both`."""
    limits = {
        "link.max_outage": None if limit == "T2" else seconds,
        "link.max_total_outage": None if limit == "T1" else seconds,
    }
    return Mission(name, overrides=limits)


def random_missions(world: str, count: int) -> list[Mission]:
    """Alternately under T1 and T2."""
    return [Mission(world, LIMITS[n % 2], FIRST_REPORTED_SEED + n) for n in range(count)]
