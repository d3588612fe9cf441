"""Planning on the radio map: the route, or else the limits that could be kept, and the trade."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from uav_dq_nav.learning.motion import distances_along, length_of, points_along, tracking_error
from uav_dq_nav.learning.radio_map import RadioMap
from uav_dq_nav.learning.route_planner import RoutePlanner
from uav_dq_nav.planning.waypoints import Route, pulled_taut, simplified
from uav_dq_nav.scenario.settings import Settings

Limits = tuple[float, float]  # T1 and T2 in seconds, infinite where unset

LIMIT_NAMES = ("link.max_outage", "link.max_total_outage")
NEAR = 50.0  # metres; further than this from any measurement, the map is only inferring
_NO_LIMITS = (math.inf, math.inf)
_TRADE_POINTS = 6
_SAMPLE_SPACING = 2.0  # metres
_RAISES = 12  # tries at a higher limit, each twice as far as the last


@dataclass(frozen=True)
class Plan:
    track: NDArray[np.float64]  # the waypoints: rows of t, x, y, at top speed
    limits: Limits
    chances: tuple[float, float, float]  # of keeping T1, T2, and both

    @property
    def route(self) -> Route:
        return self.track[:, 1:]

    @property
    def time(self) -> float:
        return float(self.track[-1, 0])


class SitePlanner:
    def __init__(self, settings: Settings, radio_map: RadioMap) -> None:
        self.settings, self.radio_map = settings, radio_map
        self._planner = RoutePlanner(settings, radio_map)
        margin = settings.safety.margin + tracking_error(settings)
        self._for_shortcuts = settings.airspace.with_margin(margin)
        self._plans: dict[Limits, Plan | None] = {}

    def plan(self, limits: Limits) -> Plan | None:
        """The quickest route found that keeps `limits` at `safety.risk`, as few waypoints."""
        if limits not in self._plans:
            self._plans[limits] = self._checked_plan(limits)
        return self._plans[limits]

    def nearest_plan(self, limits: Limits) -> Plan | None:
        """A plan under `limits` raised as little as will do. None if zones bar every route."""
        if self.plan(_NO_LIMITS) is None:
            return None
        least = self._least_limits
        for attempt in range(_RAISES):
            raised = [
                limit if math.isinf(limit) else _raised(max(limit, floor), attempt)
                for limit, floor in zip(limits, least, strict=True)
            ]
            # First with only the limits that are too low by themselves.
            needed = [
                new if old < floor else old
                for old, new, floor in zip(limits, raised, least, strict=True)
            ]
            if plan := self.plan((needed[0], needed[1])) or self.plan((raised[0], raised[1])):
                return plan
        return None

    def trade(self, which: int) -> list[Plan]:
        """Plans under T1 (`which` is 0) or T2 alone, from the least limit to an ample one."""
        direct = self.plan(_NO_LIMITS)
        least = self.nearest_plan(_only(which, 0.0))
        if direct is None or least is None:
            return []
        ample = self._least_kept_by(direct.route, which)
        steps = np.linspace(least.limits[which], max(ample, least.limits[which]), _TRADE_POINTS)
        limits = sorted({*map(_round_up, steps[:-1]), self.settings.link.limits[which]})
        plans: list[Plan] = []
        for limit in [*(limit for limit in limits if limit < ample), ample]:
            plan = self.plan(_only(which, limit))
            if plan and not (plans and plan.time > plans[-1].time):  # the search is not exact
                plans.append(plan)
        return plans

    def samples(self, plan: Plan) -> NDArray[np.float64]:
        """Rows of `t, x, y`, close together along the plan."""
        speed = self.settings.mission.v_max
        t = np.linspace(0, plan.time, math.ceil(plan.time * speed / _SAMPLE_SPACING) + 1)
        return np.column_stack([t, points_along(plan.route, t * speed)])

    def unmeasured(self, plan: Plan) -> NDArray[np.float64]:
        """The stretches with no measurement near: rows of `from, to` in seconds."""
        samples = self.samples(plan)
        is_far = self.radio_map.distance_to_measurement(samples[:, 1:]) > NEAR
        edges = np.flatnonzero(np.diff(is_far, prepend=False, append=False)).reshape(-1, 2)
        return samples[np.minimum(edges, len(samples) - 1), 0]

    @cached_property
    def _least_limits(self) -> list[float]:
        """For T1 and for T2, each by itself. Asked only where the zones leave a route."""
        direct = self.plan(_NO_LIMITS)
        assert direct is not None
        found = enumerate(self._planner.least_limits())
        return [min(least, self._least_kept_by(direct.route, which)) for which, least in found]

    def _checked_plan(self, limits: Limits) -> Plan | None:
        direct = None if limits == _NO_LIMITS else self.plan(_NO_LIMITS)
        if direct is not None and self._keeps(direct.route, limits):
            return self._as_plan(direct.route, limits)
        route = self._planner.best_route(limits=limits)
        if route is None:
            return None
        mission = self.settings.mission  # the lattice's route begins and ends only near these
        waypoints = self._waypoints(np.vstack([mission.start, route, mission.goal]), limits)
        is_sound = self._keeps(waypoints, limits) and self._is_in_airspace(waypoints)
        return self._as_plan(waypoints, limits) if is_sound else None

    def _waypoints(self, route: Route, limits: Limits) -> Route:
        airspace = self._for_shortcuts
        route = simplified(route, airspace, lambda line: self._keeps(line, limits))
        # Pulling gains little, so it may add little risk: at the very edge of what is allowed,
        # the chance would be the luckiest of many estimates.
        least = min(self._chance(route, limits), 1 - self.settings.safety.risk / 4)

        def is_as_safe(line: Route) -> bool:
            return self._chance(line, limits) >= least

        return simplified(pulled_taut(route, airspace, is_as_safe), airspace, is_as_safe)

    def _as_plan(self, route: Route, limits: Limits) -> Plan:
        t = distances_along(route) / self.settings.mission.v_max
        return Plan(np.column_stack([t, route]), limits, self._planner.chances(route, limits))

    def _chance(self, route: Route, limits: Limits) -> float:
        return 1.0 if limits == _NO_LIMITS else self._planner.chances(route, limits)[2]

    def _keeps(self, route: Route, limits: Limits) -> bool:
        return self._chance(route, limits) >= 1 - self.settings.safety.risk - 1e-12

    def _is_in_airspace(self, route: Route) -> bool:
        """Only the leg from a start, or to a goal, that is within the margin may enter it."""
        airspace = self.settings.airspace
        inner = route[int(not airspace.allows(route[0])) :]
        inner = inner[: len(inner) - int(not airspace.allows(route[-1]))]
        return airspace.with_margin(0).allows(*route) and (
            not len(inner) or airspace.allows(*inner)
        )

    def _least_kept_by(self, route: Route, which: int) -> float:
        low, high = 0.0, length_of(route) / self.settings.mission.v_max + 1
        if self._keeps(route, _only(which, low)):
            return low
        while high - low > 0.05:
            middle = (low + high) / 2
            low, high = (
                (low, middle) if self._keeps(route, _only(which, middle)) else (middle, high)
            )
        return _round_up(high)


def _only(which: int, limit: float) -> Limits:
    return (limit, math.inf) if which == 0 else (math.inf, limit)


def _raised(limit: float, attempt: int) -> float:
    return _round_up(limit + (2**attempt - 1) * max(0.2, 0.02 * limit))


def _round_up(seconds: float) -> float:
    """To a tenth, so that the limit a person reads is the very one that was tried."""
    return seconds if math.isinf(seconds) else math.ceil(round(seconds * 10, 6)) / 10
