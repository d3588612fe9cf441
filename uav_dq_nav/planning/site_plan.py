"""Planning on the radio map: the route, or else the limits that could be kept, and the trade."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from uav_dq_nav.coverage.measurements import Measurements
from uav_dq_nav.coverage.records import Floats
from uav_dq_nav.learning.route import Routes
from uav_dq_nav.planning.outages import sample_outages
from uav_dq_nav.planning.present_map import PresentMap
from uav_dq_nav.planning.track import sampled, timed
from uav_dq_nav.planning.waypoints import Check, Route, levelled, pulled_taut, simplified
from uav_dq_nav.safety.geofence import Geofence, tracking_error
from uav_dq_nav.scenario.settings import Settings

Limits = tuple[float, float]  # T1 and T2 in seconds, infinite where unset

LIMIT_NAMES = ("link.max_outage", "link.max_total_outage")
_NO_LIMITS = (math.inf, math.inf)
_CAUTIONS = (0.7, 1.5, 2.5)  # standard deviations by which a search lowers the map
_TRIES = 3  # searches at one caution, each with more of the limits in reserve
_TRADE_POINTS = 5


@dataclass(frozen=True)
class Plan:
    track: Floats  # the waypoints: rows of t, x, y, z, at top speed
    limits: Limits
    chances: tuple[float, float, float]  # of keeping T1, T2, and both
    doubtful: list[Floats]  # for each of `doubt.CAUSES`, rows of `from, to` in seconds

    @property
    def route(self) -> Route:
        return self.track[:, 1:]

    @property
    def time(self) -> float:
        return float(self.track[-1, 0])


class SitePlanner:
    """The Q tables propose routes, and samples of the map judge them."""

    def __init__(self, settings: Settings, measurements: Measurements) -> None:
        self.settings, self.radio_map = settings, PresentMap(settings, measurements)
        self.doubt = self.radio_map.find_doubt()
        # The grid follows the limits. Fixing them here means that a limit which one run names
        # as possible is found again by the next.
        link = replace(settings.link, max_outage=None, max_total_outage=1.0)
        searched = PresentMap(settings, measurements, self.doubt)
        self._routes = Routes(replace(settings, link=link), searched)
        self._for_shortcuts = _fence(
            settings, settings.safety.margin + tracking_error(settings.mission)
        )
        self._fences = _fence(settings, 0.0), _fence(settings, settings.safety.margin)
        self._plans: dict[Limits, Plan | None] = {}
        self._safest: dict[Limits, list[Route]] = {}
        self._known_outages: dict[bytes, Floats] = {}
        found = self._search(_NO_LIMITS, 0.0)
        self._direct = None if found is None else self._shortened(found, lambda _: True)

    def plan(self, limits: Limits) -> Plan | None:
        """The quickest route found that keeps `limits` at `safety.risk`, as few waypoints."""
        if limits not in self._plans:
            route = self._quickest(limits)
            self._plans[limits] = None if route is None else self._as_plan(route, limits)
        return self._plans[limits]

    def nearest_plan(self, limits: Limits) -> Plan | None:
        """A plan under `limits` raised as little as will do. None if zones bar every route."""
        if self._direct is None:
            return None
        raised = (self._raised(route, limits) for route in self._safest_routes(limits))
        return self.plan(min(raised, key=lambda pair: sum(filter(math.isfinite, pair))))

    def trade(self, which: int) -> list[Plan]:
        """Plans under T1 (`which` is 0) or T2 alone, from the least limit to an ample one."""
        least = self.nearest_plan(_only(which, 0.0))
        if self._direct is None or least is None:
            return []
        ample = self._raised(self._direct, _only(which, 0.0))[which]
        steps = np.linspace(least.limits[which], ample, _TRADE_POINTS)
        plans: list[Plan] = []
        for limit in sorted({*map(_round_up, steps), self.settings.link.limits[which]}):
            plan = self.plan(_only(which, limit)) if steps[0] <= limit <= ample else None
            if plan and not (plans and plan.time > plans[-1].time):  # the search is not exact
                plans.append(plan)
        return plans

    def _quickest(self, limits: Limits) -> Route | None:
        if self._direct is None or self._keeps(self._direct, limits):
            return self._direct
        found = [self._within(limits, caution) for caution in _CAUTIONS]
        routes = [route for route in found if route is not None]
        routes += [route for route in self._safest_routes(limits) if self._keeps(route, limits)]
        if not routes:
            return None
        route = min(routes, key=lambda route: timed(route, self.settings.mission)[-1, 0])
        # Shortening gains little, so it may add little risk: at the very edge of what is
        # allowed, the chance would be the luckiest of many estimates.
        least = min(self._chance(route, limits), 1 - self.settings.safety.risk / 4)
        return self._shortened(route, lambda line: self._chance(line, limits) >= least)

    def _within(self, limits: Limits, caution: float) -> Route | None:
        """The tables count the expected outage, so the search keeps a reserve for bad luck."""
        allowed = np.array(limits)
        for _ in range(_TRIES):
            route = self._search((allowed[0], allowed[1]), caution)
            if route is None or self._keeps(route, limits):
                return route
            excess = np.maximum(self._likely_worst(route, limits) - limits, 0.0)
            allowed -= 1.2 * excess + 0.2
            if allowed.min() < 0:
                break
        return None

    def _safest_routes(self, limits: Limits) -> list[Route]:
        """Those with the least outage. They depend on which limits are set, not on their values."""
        is_set = np.isfinite(limits)
        zero = tuple(np.where(is_set, 0.0, math.inf))
        if zero not in self._safest:
            found = [self._direct, *(self._search(zero, caution) for caution in _CAUTIONS)]
            routes = [route for route in found if route is not None]
            best = min(routes, key=lambda route: self._likely_worst(route, zero)[is_set].sum())
            most = self._likely_worst(best, zero)
            straighter = simplified(
                best,
                self._for_shortcuts,
                lambda line: bool((self._likely_worst(line, zero) <= most)[is_set].all()),
            )
            self._safest[zero] = [*routes, straighter]
        return self._safest[zero]

    def _search(self, limits: Limits, caution: float) -> Route | None:
        route = self._routes.best(limits, caution)
        return route if route is not None and self._is_in_airspace(route) else None

    def _shortened(self, route: Route, is_safe: Check) -> Route:
        allows = self._for_shortcuts
        taut = pulled_taut(simplified(route, allows, is_safe), allows, is_safe)
        shorter = simplified(levelled(taut, allows, is_safe), allows, is_safe)
        return shorter if is_safe(shorter) else route

    def _as_plan(self, route: Route, limits: Limits) -> Plan:
        track, kept = timed(route, self.settings.mission), self._outages(route) <= limits
        samples, spans = sampled(track), []
        for is_doubtful in self.doubt.by_cause(samples[:, 1:]):
            edges = np.flatnonzero(np.diff(is_doubtful, prepend=False, append=False))
            spans.append(samples[np.minimum(edges.reshape(-1, 2), len(samples) - 1), 0])
        first, second = kept.mean(axis=0).tolist()
        return Plan(track, limits, (first, second, self._chance(route, limits)), spans)

    def _outages(self, route: Route) -> Floats:
        key = route.tobytes()
        if key not in self._known_outages:
            track, threshold = timed(route, self.settings.mission), self.settings.link.threshold
            self._known_outages[key] = sample_outages(track, self.radio_map, threshold, self.doubt)
        return self._known_outages[key]

    def _chance(self, route: Route, limits: Limits) -> float:
        return float((self._outages(route) <= limits).all(axis=1).mean())

    def _keeps(self, route: Route, limits: Limits) -> bool:
        return self._chance(route, limits) >= 1 - self.settings.safety.risk - 1e-12

    def _likely_worst(self, route: Route, limits: Limits) -> Floats:
        """The longest and the total outage that are passed only at the accepted risk."""
        outages = np.sort(self._outages(route), axis=0)
        share = self.settings.safety.risk / max(np.isfinite(limits).sum(), 1)
        return outages[-1 - int(share * len(outages))]

    def _raised(self, route: Route, limits: Limits) -> Limits:
        """Limits that the route keeps, no lower than these."""
        first, second = map(_round_up, self._likely_worst(route, limits))
        return max(first, limits[0]), max(second, limits[1])

    def _is_in_airspace(self, route: Route) -> bool:
        """Only the leg from a start, or to a goal, that is within the margin may enter it."""
        is_outside_zones, allows = self._fences
        inner = route[int(not allows(route[:1])) : len(route) - int(not allows(route[-1:]))]
        return is_outside_zones(route) and allows(inner)


def _fence(settings: Settings, margin: float) -> Check:
    """Whether a route keeps this margin, each leg at its own heights."""
    geofence = Geofence(replace(settings, safety=replace(settings.safety, margin=margin)))
    return lambda route: all(geofence.allows(*leg) for leg in pairwise([*route[:1], *route]))


def _only(which: int, limit: float) -> Limits:
    return (limit, math.inf) if which == 0 else (math.inf, limit)


def _round_up(seconds: float) -> float:
    """To a tenth, so that the limit a person reads is the very one that was tried."""
    return seconds if math.isinf(seconds) else math.ceil(round(seconds * 10, 6)) / 10
