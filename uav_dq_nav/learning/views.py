"""Plans to the goal on the most cautious view of the map in which there is still a route."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from uav_dq_nav.learning.exploration import BLIND, Exploration
from uav_dq_nav.learning.learner import Situation
from uav_dq_nav.learning.motion import Motion, resample
from uav_dq_nav.learning.move_model import Budget
from uav_dq_nav.learning.outage_risk import OutageRisk, Outages
from uav_dq_nav.learning.outlook import Outlook
from uav_dq_nav.learning.planner import Job, Plan, Route, budget_for, finish
from uav_dq_nav.learning.radio_map import RadioMap
from uav_dq_nav.scenario.settings import Settings

# Views to fall back on, in standard deviations of caution. Under zero they are optimistic.
_BOLDER = (1.8, 1.2, 0.6, 0.0, -0.5, -1.0, -1.7, -2.6, -4.0)
FAIRLY_SURE = 0.6
_DEAR = 20.0  # seconds of flight for a second of the reserve, without which a veto is likely
# On an exact map a gap costs only tenths more than booked, which the tables make up in the next.
_RANK_IF_EXACT = 0.85
_LEAP_RISK = 2.0  # times `safety.risk`; the map learns on the way, and the shield has the last word


@dataclass
class Progress:
    """How far the flight has come. It is kept up to date also while a job is paused."""

    situation: Situation
    spent: Outages = field(default_factory=Outages.known)


@dataclass
class Views:
    settings: Settings
    radio_map: RadioMap
    risk: OutageRisk
    motion: Motion
    exploration: Exploration
    progress: Progress
    caution: float  # of the view that is tried first
    last_caution: float  # of the one that was tried last
    shortfall: float  # seconds of T2 more to keep in reserve, since flights have run out
    reserve: float = 0.0  # seconds of T2 that are not planned with
    explores: bool = False
    leaps: bool = False  # over gaps that are too long to turn back from, on the first view
    plan: Plan | None = None

    def budget(self, reserve: float) -> Budget:
        pad = self.motion.timing_error + 0.25
        # On an exact map, the reserve that is found by playing the route is nearly all it needs.
        total_pad = pad - 0.15 * self.radio_map.is_exact
        return budget_for(self.settings.link.limits, pad, total_pad + reserve)

    def first_route(self, outlook: Outlook) -> Route:
        """Without pauses. How much of T2 to keep in reserve is known only from a first try."""
        route = finish(self.search(outlook))
        return finish(self.search(outlook)) if self.reserve > 0.1 else route

    def search(self, outlook: Outlook, is_tired: bool = False) -> Job[Route]:
        """Sets `plan`. A flight that `is_tired` of searching takes only a fairly sure route."""
        planner, progress, link = self.exploration.planner, self.progress, self.settings.link
        plan = None
        for caution, sure in self._views(is_tired):
            # On a view bolder than it chose, the drone needs all the budget that it can save.
            is_forced = caution < min(self.caution, 0.0)
            reserve = math.inf if is_forced else self.reserve + self.shortfall
            budget = self.budget(reserve)
            if 0 < reserve < math.inf:
                budget = budget._replace(overspend=_DEAR)
            self.last_caution = caution
            left = link.limits[1] - progress.situation.total_outage
            view = self.exploration.sober(outlook, caution, progress.situation.position, left)
            plan = yield from planner.plan(view, progress.situation, caution, budget, sure=sure)
            if plan and sure is not None and not self.radio_map.fading.blurs_readings:
                plan = plan if self._can_leap(plan.route(progress.situation)) else None
                yield 5000
            if plan:
                break
        if plan is None and not is_tired and link.max_outage:
            # A gap too long to try blindly may be known well enough by the time it is reached.
            plan = yield from planner.plan(outlook, progress.situation, -1.5, budget, sure=-1.5)
        self.plan = plan
        route = plan.route(progress.situation) if plan else Route.none()
        limit = link.max_total_outage
        if limit and len(route.points) and self.last_caution >= min(self.caution, 0.0):
            self.reserve = max(min(self._needed_reserve(route), 0.4 * limit), 0.8 * self.reserve)
            yield 2000
        return route

    def _views(self, is_tired: bool) -> Iterator[tuple[float, float | None]]:
        """Each caution, with the one at which a gap's far side counts as sure, if not the full."""
        cautions = [self.caution, *(c for c in _BOLDER if c < self.caution - 0.3)]
        # The map changes little between two plans, so start just above the view that worked.
        cautions = cautions[max(sum(c > self.last_caution for c in cautions) - 2, 0) :]
        if is_tired:
            full = self.exploration.planner.full_caution
            cautions = [c for c in (full, *_BOLDER) if c >= FAIRLY_SURE]
        elif self.radio_map.ground.extent < 100:  # too little is known to say that there is no way
            cautions.append(BLIND)
        # Under fading, a gap that is too long to probe can be measured from its edge instead.
        boldest_leap = -1.7 if self.radio_map.fading.blurs_readings else 0.0
        may_leap = self.settings.link.max_outage and self.radio_map.ground.extent > 30
        for caution in cautions:
            if self.leaps and caution == self.caution:
                yield caution, caution + 0.5
            yield caution, None
            if may_leap and not is_tired and boldest_leap <= caution <= FAIRLY_SURE:
                yield caution, caution

    def _play(self, route: Route) -> Outages:
        points = resample(route.points, self.exploration.planner.lattice.cell / 2)
        seconds = self.motion.travel_times(np.diff(points, axis=0))
        return self.risk.play(points, seconds, self.progress.spent)[0]

    def _can_leap(self, route: Route) -> bool:
        if not len(route.points):
            return False
        too_long = self._play(route).longest > self.settings.link.limits[0]
        return bool(too_long.mean() <= _LEAP_RISK * self.settings.safety.risk)

    def _needed_reserve(self, route: Route) -> float:
        """By how much the route's total outage may come out over what was booked for it."""
        total = self._play(route).total
        rank = 0.5 if self.explores else 1 - self.settings.safety.risk / 4
        if self.radio_map.is_exact and self.radio_map.masts is None:
            rank = min(rank, _RANK_IF_EXACT)
        likely_worst = np.quantile(total, rank)
        if self.radio_map.fading.blurs_readings:
            # The shield judges on a map that keeps shifting, and a veto late on wastes the flight.
            likely_worst += (likely_worst - np.median(total)) / 2
        return max(float(likely_worst) - route.total_outage, 0.0)
