"""The best route for someone who knows the true coverage: the yardstick for every learner."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from uav_dq_nav.scenario.loader import Scenario
from uav_dq_nav.simulation.channels.channel import make_channel
from uav_dq_nav.simulation.judge import ROUNDING, FlightResult, Judge
from uav_dq_nav.simulation.route_search.graph import RouteGraph
from uav_dq_nav.simulation.route_search.label_search import (
    LENGTH,
    LONGEST_OUTAGE,
    TOTAL_OUTAGE,
    search,
)
from uav_dq_nav.simulation.route_search.layers import layer_heights

Limits = tuple[float, float]  # T1 and T2, infinite where unset

NO_LIMITS = (math.inf, math.inf)
CELL = 5.0  # metres
MAX_NODES = 160_000  # in all layers: 2 km a side if level. Larger missions get coarser cells
_MAX_LABELS = 3_000_000
_EXACT, _COARSE = 1e-9, 0.15  # seconds within which two outages count as equal
_NEAR_ENOUGH = 0.05  # seconds, for a least limit


@dataclass(frozen=True)
class Optimum:
    result: FlightResult | None  # the best route as a flight to the goal's centre
    # Only where there is none: the least T1 and T2 that could be flown, and a sentence on it.
    least_limits: Limits | None = None
    reason: str = ""


def find_optimum(scenario: Scenario, headings: int | None = None, flight: int = 1) -> Optimum:
    """`headings` defaults to the learner's; `flight` decides which stations have changed."""
    finder = RouteFinder(scenario, headings or scenario.settings.learner.headings, flight)
    limits = t1, t2 = scenario.settings.link.limits
    if best := finder.fastest(limits):
        return Optimum(best)
    if not finder.reaches_goal:
        reason = f"the zones leave no way that a search on {finder.cell:.0f} m cells can find"
        return Optimum(None, NO_LIMITS, reason)
    # First, the least of each limit with the other one left as it is.
    least_t1, least_t2 = finder.least_t1(t2), finder.least_t2(t1)
    if least_t1 <= t1 + ROUNDING and least_t2 <= t2 + ROUNDING and (best := finder.fastest(limits)):
        return Optimum(best)  # looking for those corrected an estimate that had barred the way
    advice = _named(least_t1, least_t2, " or ")
    if least_t1 == math.inf:
        least_t1 = finder.least_t1()
    if least_t2 == math.inf:
        least_t2 = finder.least_t2()
    advice = advice or _named(least_t1, finder.least_t2(least_t1), " with ")  # both must rise
    reason = f"no route keeps the outage limit; the least that could be flown is {advice}"
    return Optimum(None, (least_t1, least_t2), reason)


def _named(t1: float, t2: float, joint: str) -> str:
    named = {"link.max_outage": t1, "link.max_total_outage": t2}
    choices = [
        f"{name} = {math.ceil(10 * limit - ROUNDING) / 10:.1f} s"
        for name, limit in named.items()
        if limit < math.inf
    ]
    return joint.join(choices)


class RouteFinder:
    """Searches one mission's lattice under any limits. Each answer has been past the judge."""

    def __init__(
        self, scenario: Scenario, headings: int = 8, flight: int = 1, max_nodes: int = MAX_NODES
    ) -> None:
        settings, channel = scenario.settings, make_channel(scenario)
        x_min, y_min, x_max, y_max = settings.area
        in_a_layer = min(max_nodes, MAX_NODES / len(layer_heights(settings.mission)))
        self.cell = max(CELL, math.sqrt((x_max - x_min) * (y_max - y_min) / in_a_layer))
        self._graph = RouteGraph(settings, channel, self.cell, headings, flight)
        self._judge = Judge(settings, channel)
        self._flight = flight
        self._headings = headings

    @property
    def reaches_goal(self) -> bool:
        return bool(self._graph.length_to_go[-2] < math.inf)

    def fastest(self, limits: Limits = NO_LIMITS) -> FlightResult | None:
        return self._best(LENGTH, limits)

    def least_t1(self, t2: float = math.inf) -> float:
        result = self._best(LONGEST_OUTAGE, (math.inf, t2))
        return result.longest_outage if result else math.inf

    def least_t2(self, t1: float = math.inf) -> float:
        result = self._best(TOTAL_OUTAGE, (t1, math.inf))
        return result.total_outage if result else math.inf

    def _best(self, objective: int, limits: Limits) -> FlightResult | None:
        while True:
            route, cost = self._search(objective, limits)
            if cost == math.inf:
                return None
            result = self._judge.judge(self._graph.track(route), self._flight)
            excess = max(result.longest_outage - limits[0], result.total_outage - limits[1])
            if objective == LENGTH and excess <= ROUNDING:
                return result
            true_cost = result.total_outage if objective == TOTAL_OUTAGE else result.longest_outage
            corrected = self._graph.measure(route)
            if not corrected or (excess <= ROUNDING and true_cost <= cost + _NEAR_ENOUGH):
                return result

    def _search(self, objective: int, limits: Limits) -> tuple[list[int], float]:
        graph = self._graph
        bounded = limits[1] < math.inf
        outage_to_go = graph.outage_to_go() if bounded else np.zeros(len(graph.neighbours))
        tables = graph.neighbours, graph.lengths, graph.outages, graph.length_to_go, outage_to_go
        allowed = limits[0] + ROUNDING / 2, limits[1] + ROUNDING / 2
        if objective == LENGTH and bounded and self._headings > 8:
            # So many headings give countless routes that differ by a hair in total outage.
            tolerance = min(_COARSE, _EXACT + limits[1] / 100)
            route, cost = search(*tables, objective, allowed, tolerance, _MAX_LABELS)
            if cost < math.inf:
                return route, cost
        tolerance = _EXACT
        while True:
            route, cost = search(*tables, objective, allowed, tolerance, _MAX_LABELS)
            if not math.isnan(cost):
                return route, cost
            tolerance = max(2 * tolerance, _COARSE)  # give up exactness rather than memory
