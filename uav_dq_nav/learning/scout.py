"""Visits the places that must be measured before a shorter route can be trusted.

A gap that is too long to try from one side can be crossed once both its banks are known, and the
far bank can often be reached the long way round.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra
from scipy.special import ndtr

from uav_dq_nav.learning.motion import distances_along
from uav_dq_nav.learning.outlook import Outlook
from uav_dq_nav.learning.planner import Job, Plan
from uav_dq_nav.learning.views import FAIRLY_SURE, Views

_HOPES = (0.0, -0.7, -1.4)  # standard deviations of caution, each used up before the next
_SURE = 2.0  # standard deviations over the threshold
_OFF_TRACK = 8.0  # metres
_OUTAGE_PRICE = 15.0  # metres in coverage that a metre of outage is worth
_DITHERING = 120.0  # metres flown near a site without reaching it
_TRIES = 4  # sites in a row that turn out to have no way to them


class Scout:
    """For one flight, which is at its start, in search of a route under `length` metres."""

    def __init__(self, views: Views, length: float) -> None:
        self._views, self._length = views, length
        self._map, self._exploration = views.radio_map, views.exploration
        self._planner, self._progress = views.exploration.planner, views.progress
        self._start = views.progress.situation
        self._hopes = list(_HOPES)
        self.site: NDArray[np.float64] | None = None  # the place that is to be measured next
        self._steps_nearby = 0

    def plan(self, outlook: Outlook) -> Job[Plan | None]:
        """Tables that lead to the site, or to a new one; None when there is none left."""
        budget = self._views.budget(math.inf)
        if self._views.settings.link.max_outage is not None:
            budget = budget._replace(run_after_goal=budget.run_target - budget.probe)
        for _ in range(_TRIES):
            wary = self._exploration.wary(outlook)
            if self.site is None:
                self.site = yield from self._next_site(wary)
                self._steps_nearby = 0
            if (site := self.site) is None:
                break
            for caution, sure in ((FAIRLY_SURE, None), (self._hopes[0] - 0.01, 1.8)):
                situation = self._progress.situation
                plan = yield from self._planner.plan(wary, situation, caution, budget, site, sure)
                if plan:
                    return plan
            self.give_up_site(for_good=False)
        return None

    def give_up_site(self, for_good: bool) -> None:
        if self.site is not None:
            self._exploration.mark_vetoed(self.site[None], for_good)
        self.site = None

    def has_settled_site(self, position: NDArray[np.float64]) -> bool:
        """Whether the drone is there, or has heard enough on the way."""
        if self.site is None:
            return False
        prediction = self._map.predict(self.site)
        depth = (prediction.level[0] - self._map.threshold) / prediction.std[0]
        is_open = self._hopes[0] - 0.7 < depth < _SURE + 1
        distance = math.dist(self.site, position)
        self._steps_nearby += distance < 4 * _OFF_TRACK
        if self._steps_nearby * self._views.motion.step > _DITHERING:
            self.give_up_site(for_good=True)
        return self.site is None or not is_open or distance < _OFF_TRACK / 2

    def _next_site(self, outlook: Outlook) -> Job[NDArray[np.float64] | None]:
        """Of the unmeasured places on which the likeliest short cut depends, the nearest."""
        lattice, budget = self._planner.lattice, self._views.budget(self._views.shortfall)
        is_new = self._map.distance_to_measurement(lattice.points, 2 * _OFF_TRACK) > _OFF_TRACK
        is_new &= outlook.margin < _SURE * outlook.std
        yield len(is_new)
        effort = self._effort(outlook)
        yield len(is_new)
        while self._hopes:
            hope, situation = self._hopes[0], self._progress.situation
            # Hope counts only where it can be put to the test.
            is_open = is_new & (outlook.margin > hope * outlook.std)
            is_open &= self._planner.within_reach(outlook, situation, hope, budget)
            yield len(is_new)
            # The plan's own half deviation of caution comes on top of these.
            lift = np.where(is_open, 1.0 - hope, -0.5 * is_new)
            view = outlook._replace(margin=outlook.margin + lift * outlook.std)
            plan = yield from self._planner.plan(view, self._start, 0.5, budget, sure=0.5)
            route = plan.route(self._start).points if plan else np.empty((0, 2))
            if len(route) and distances_along(route)[-1] < self._length:
                nodes = lattice.nearest_nodes(route)
                if len(nodes := nodes[is_open[nodes]]):
                    return np.asarray(lattice.points[nodes[effort[nodes].argmin()]])
            del self._hopes[0]
        return None

    def _effort(self, outlook: Outlook) -> NDArray[np.float64]:
        """Roughly how far each node is by way of coverage. Across a gap, near is far."""
        lattice = self._planner.lattice
        nodes, moves = np.nonzero(lattice.neighbours >= 0)
        others = lattice.neighbours[nodes, moves]
        price = 1 + _OUTAGE_PRICE * ndtr(-outlook.margin / outlook.std)
        costs = lattice.lengths[moves] * price[others]
        graph = csr_matrix((costs, (nodes, others)), (len(price), len(price)))
        distance = np.hypot(*(lattice.points - self._progress.situation.position).T)
        here = np.where(lattice.free, distance, np.inf).argmin()
        return np.asarray(dijkstra(graph, indices=here))
