"""Which goal the value tables lead to: the mission's, or a place to measure from."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from uav_dq_nav.learning import short_cuts
from uav_dq_nav.learning.exploration import Exploration
from uav_dq_nav.learning.learner import Situation
from uav_dq_nav.learning.motion import Motion, length_of, points_along
from uav_dq_nav.learning.outage_risk import OutageRisk
from uav_dq_nav.learning.outlook import Outlook
from uav_dq_nav.learning.planner import Job, Plan, Planner, Route, budget_for, finish
from uav_dq_nav.learning.radio_map import RadioMap
from uav_dq_nav.learning.views import FAIRLY_SURE, Progress, Views
from uav_dq_nav.scenario.settings import Settings

_EXPLORING_BY_LAW = 5  # flights; where a law explains all, each teaches about every place
_FAR_DOUBT = 0.5  # dB, from 100 m off the ground flown
_MOST_VETOES = 16
_MOST_LOOKOUTS = 16


class Strategy:
    def __init__(
        self, settings: Settings, radio_map: RadioMap, risk: OutageRisk, motion: Motion
    ) -> None:
        self._settings, self._map, self._risk, self._motion = settings, radio_map, risk, motion
        self._coarse, self._fine = (
            Exploration(Planner(settings, radio_map, motion, fine), radio_map)
            for fine in (False, True)
        )
        self._shortfall = 0.0
        self._reset(np.array(settings.mission.start, dtype=float), self._coarse)

    @property
    def planner(self) -> Planner:
        return self._exploration.planner

    @property
    def fine_planner(self) -> Planner:
        return self._fine.planner

    @property
    def has_failed(self) -> bool:
        """Whether it gave up, on a flight that only had to arrive."""
        return (self.is_tired or bool(self.reason_to_stop)) and not self._views.explores

    def _reset(self, position: NDArray[np.float64], exploration: Exploration) -> None:
        self.progress = Progress(Situation(position, -math.inf, 0.0, 0.0))
        self.plan: Plan | None = None
        self.lookout: NDArray[np.float64] | None = None  # flown to in place of the goal
        self.reason_to_stop = ""
        self.is_tired = False  # of searching: only a fairly sure route is still taken
        self.is_stuck = False  # even that brings the goal no nearer
        self._origin, self._exploration = position, exploration
        parts = self._settings, self._map, self._risk, self._motion, exploration, self.progress
        caution = self.planner.full_caution
        self._views = Views(*parts, caution, caution, self._shortfall)
        self._vetoes = self._lookouts = 0
        self._was_vetoed = False

    def begin(self, position: NDArray[np.float64], flown: int, has_arrived: bool) -> None:
        """Plan a flight, without pauses, when this mission has been flown `flown` times.

        Short cuts are looked for only once some flight has arrived.
        """
        knows_patches = has_arrived and self._map.is_patchy and self._map.masts is None
        has_detail = self._map.is_exact or knows_patches
        for exploration in (self._fine, self._coarse) if has_detail else (self._coarse,):
            self._reset(position, exploration)
            exploration.forgive(has_arrived)
            outlook = finish(self.planner.look())
            route = self._views.first_route(exploration.wary(outlook))
            # Finer cells slow an unsure plan down, but side lobes cannot be planned without them.
            if self._views.last_caution >= 0 or self._map.masts is not None:
                break
        self.plan, law = self._views.plan, self._map.law
        knows_all = self._map.is_exact and exploration is self._fine
        knows_all &= law is None or law.hearing_range == math.inf
        # Under fading a hope cannot be tested on the way, and T2 never gives the time back.
        cannot_try = self._map.fading.blurs_readings and self._settings.link.limits[1] < math.inf
        if has_arrived and len(route.points) and not (knows_all or cannot_try):
            self._look_for_short_cut(outlook, route, flown)

    def _look_for_short_cut(self, outlook: Outlook, route: Route, flown: int) -> None:
        best, wary = short_cuts.Choice(self._views, route), self._exploration.wary(outlook)
        may_explore = flown < self._settings.learner.exploring_flights
        if self._map.is_patchy:
            best = short_cuts.over_known_ground(best, wary)
        elif may_explore and flown < _EXPLORING_BY_LAW:
            best = short_cuts.over_unknown_ground(best, wary)
        self._views, self.plan = best.views, best.views.plan

    def notice_failure(self) -> None:
        """A flight has not arrived, though an earlier one did. Under T2, the next keeps more."""
        limit = self._settings.link.max_total_outage
        if limit and self._vetoes and not self._views.explores:
            self._shortfall = min(self._shortfall + 0.2 * limit, limit)

    def known_length(self, route: Route) -> float:
        """That of the tables' route, if it rests on no hope."""
        is_known = self.plan is not None and self.plan.caution >= 0 and len(route.points)
        if is_known and not self._exploration.is_unknown_ground(route.points):
            return length_of(route.points)
        return math.inf

    def take_over(self, was_exploring: bool, is_tired: bool) -> None:
        """From the scout, in the middle of a flight."""
        self.plan, self._views.explores, self.is_tired = None, was_exploring, is_tired

    def notice_position(self, position: NDArray[np.float64]) -> bool:
        """Returns whether the place to measure from is done with, which calls for a new plan."""
        if self.lookout is not None and math.dist(self.lookout, position) < 3 * self._motion.step:
            self.lookout = None
            return True
        return False

    def replan(self) -> Job[None]:
        if self._map.is_due:
            yield from self._map.improve()
        outlook = yield from self.planner.look()
        origin = self.progress.situation
        # With T2 used up, this flight can only shuffle along the edge of the coverage.
        limit = self._settings.link.limits[1]
        is_spent = self._vetoes >= 3 and origin.total_outage > max(0.9 * limit, limit - 1.5)
        self.is_tired |= is_spent or self._vetoes >= _MOST_VETOES
        if self.is_stuck or self._vetoes >= 2 * _MOST_VETOES:
            self.plan = self.lookout = None
        elif self.lookout is None:
            yield from self._plan_to_goal(outlook)
        if self.lookout is not None:
            budget = budget_for(self._settings.link.limits, 0.5, math.inf)
            plan = yield from self.planner.plan(
                outlook, self.progress.situation, FAIRLY_SURE, budget, self.lookout
            )
            self.plan, self.lookout = (plan, self.lookout) if plan else (self.plan, None)
        self._was_vetoed, self.reason_to_stop = False, ""
        # From within an outage there may be no way on, and yet one from the way back.
        if (
            self.plan is None
            and (origin.outage == 0 or self.is_tired)
            and math.dist(origin.position, self.progress.situation.position) < 1
        ):
            self.reason_to_stop = yield from self._explain(outlook)

    def _plan_to_goal(self, outlook: Outlook) -> Job[None]:
        """Also chooses a lookout, if the route found is a gamble."""
        route = yield from self._views.search(self._exploration.wary(outlook), self.is_tired)
        self.plan = self._views.plan
        # Only under fading is there much to gain from flying about in coverage.
        most = _MOST_LOOKOUTS if self._map.fading.blurs_readings else 3
        has_total = self._settings.link.max_total_outage is not None
        if has_total and self._map.is_patchy and self._map.ground.extent > 100:
            most = 0  # among patches, even that spends T2
        if self._lookouts < most and not self.is_tired and self._is_a_gamble(route):
            self.lookout = self._exploration.lookout(outlook, self.progress.situation)
            self._lookouts += 1
            yield len(outlook.std) // 4

    def notice_veto(self, route: Route) -> bool:
        """The shield refused `route`. Returns whether that is news, which calls for a new plan."""
        if self._was_vetoed:
            return False
        self._was_vetoed = True
        if self.lookout is not None:
            self.lookout = None
        elif self._map.ground.extent > 30:  # before that, nothing is known of the stretch ahead
            self._vetoes += 1
            self._views.reserve += 0.5
            if self._map.fading.blurs_readings:  # a short cut cannot be tried by turning back
                self._views.caution = self.planner.full_caution
            (run, total), spent = self._settings.link.limits, self.progress.situation
            left = max(min(run - spent.outage, total - spent.total_outage), 2.0)
            reach = left * self._settings.mission.v_max
            ahead = points_along(route.points, np.linspace(0, reach, 20))
            self._exploration.mark_vetoed(ahead, spent.total_outage - spent.outage <= total / 2)
        return True

    def _is_a_gamble(self, route: Route) -> bool:
        """Whether it is better to learn more from within coverage first."""
        if self.plan is None or not len(route.points):
            return True
        if self._was_vetoed and self._map.fading.blurs_readings:
            return True
        if self.plan.caution >= min(FAIRLY_SURE, self._views.caution):
            return False
        if self._was_vetoed or self._map.ground.extent < 30 or self.planner is self._fine.planner:
            return self._was_vetoed
        # Under T2, what a failed attempt spends is gone for the whole flight.
        ahead = points_along(route.points, np.array([2.0, 5.0]) * self._motion.step)
        has_total = self._settings.link.max_total_outage is not None
        is_unknown = self._exploration.is_unknown_ground(route.points)
        return has_total and is_unknown and bool(self._map.predict(ahead).p_covered.min() < 0.8)

    def _explain(self, outlook: Outlook) -> Job[str]:
        if not self.planner.is_connected:
            return "no route: the zones and the margin leave no way to the goal"
        # The laws can agree on a far side that none of them has right, and it is unmeasured.
        unseen = self._map.ground.rough_distance(self.planner.lattice.points, math.inf) / 100
        modest = outlook._replace(std=np.maximum(outlook.std, _FAR_DOUBT * np.minimum(unseen, 1)))
        least = yield from self.planner.least_limits(modest, self._origin)
        wanted = [
            f"link.{name} of {math.ceil(seconds + self._motion.timing_error + 0.5)} s"
            for name, seconds, limit in zip(
                ("max_outage", "max_total_outage"), least, self._settings.link.limits, strict=True
            )
            if limit < math.inf and seconds < math.inf
        ]
        belief = f"; by what is known, the least that would do is {' and '.join(wanted)}"
        return "no safe route was found" + belief * bool(wanted)
