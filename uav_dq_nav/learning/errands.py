"""What a scout may be out for: a first way to the goal, a short cut, or just the way home."""

from __future__ import annotations

from abc import ABC, abstractmethod

import numpy as np
from numpy.typing import NDArray

from uav_dq_nav.learning.patches import NO_NODES, RUN_PRICE, TOTAL_PRICE, Nodes, Patches
from uav_dq_nav.learning.planner import Job
from uav_dq_nav.learning.prospects import Prospect, Prospects
from uav_dq_nav.learning.way_search import Origin, find_way

# Standard deviations added to the level of unmeasured places, each used up before the next.
_FIRST_WAY_HOPES = (0.5, 1.0, 2.0, 4.0)
_HOPE_IN_PRICES = 1.3  # a scout that learns on the way meets less outage than a straight line does
_ERRAND_RUN_PRICE = 3.0  # T1 is spent anew in each gap, and the time for short cuts is short
_SHARES_BOOKED = (0.8, 0.9, 1.0)  # of what is left of T2: the first that will do
_TRIES = 7  # short cuts whose places turn out to have no way to them


class Errand(ABC):
    remark: str  # for the status
    explores = False  # on a flight that need not arrive

    def __init__(self, patches: Patches) -> None:
        self._patches = patches
        self.is_over = False
        self.wants_review = False  # it has no way to give before the next one

    def review(self) -> Job[None]:
        """The slow part of planning, which may lag behind the reports."""
        yield 0

    @abstractmethod
    def way(self, origin: Origin) -> Job[Nodes]:
        """The quick part. Empty if there is none from here."""


class Home(Errand):
    """To the goal, over ground that is measured or sure."""

    remark = "flying a way that it has measured"

    def way(self, origin: Origin) -> Job[Nodes]:
        patches = self._patches
        covered = ~patches.in_doubt & (patches.depth > 1)
        terrain = patches.relying_on(covered, patches.terrain(-0.5, 1 + 0.03 * patches.in_doubt))
        for share in _SHARES_BOOKED if patches.has_total else (1.0,):
            left = terrain.total_limit - origin.total
            frugal = terrain._replace(total_limit=origin.total + share * left)
            way = yield from find_way(frugal, origin, patches.is_goal, patches.seconds_to_goal)
            if len(way.nodes):
                break
        self.is_over = not len(way.nodes) and origin.run == 0
        return way.nodes


class FirstWay(Errand):
    """To the goal by the least outage that may be hoped for, however long the way round."""

    remark = "measuring, to find a safe route"

    def __init__(self, patches: Patches) -> None:
        super().__init__(patches)
        self._hopes = list(_FIRST_WAY_HOPES)
        self._to_go, self.wants_review = patches.seconds_to_goal, True

    def review(self) -> Job[None]:
        self._to_go = self._patches.costs_to_goal(_price(self._patches))
        self.wants_review = False
        yield len(self._to_go) // 2

    def way(self, origin: Origin) -> Job[Nodes]:
        patches, price = self._patches, _price(self._patches)
        while self._hopes:
            terrain = patches.terrain(self._hopes[0], price)
            way = yield from find_way(terrain, origin, patches.is_goal, self._to_go)
            # From within an outage there may be no way on, and yet one from the way back.
            if len(way.nodes) or origin.run > 0:
                return way.nodes
            del self._hopes[0]
        self.is_over = True
        return NO_NODES


class Trial(Errand):
    """Along a measured route that is too tight to count on, unless the shield refuses it."""

    remark = "trying a shorter route"
    explores = True

    def __init__(self, patches: Patches, route: Nodes) -> None:
        super().__init__(patches)
        self._route = route

    def way(self, origin: Origin) -> Job[Nodes]:
        patches, points = self._patches, self._patches.lattice.points
        if patches.blocked.any():
            patches.grow_wary(origin.node)
            self._route, self.is_over = NO_NODES, True
        else:
            nearest = np.hypot(*(points[self._route] - points[origin.node]).T).argmin()
            self._route = self._route[nearest:]
        yield 0
        return self._route


class ShortCut(Errand):
    """To the unmeasured places on the likeliest of the shorter routes.

    A gap that is too long to try from one side can be crossed once both its banks are known, and
    the far bank can often be reached the long way round.
    """

    remark = "measuring, to find a shorter route"
    explores = True

    def __init__(self, patches: Patches, prospects: Prospects, first: Prospect) -> None:
        super().__init__(patches)
        self._prospects, self._prospect, self._tries = prospects, first, _TRIES

    def review(self) -> Job[None]:
        while len((prospect := (yield from self._prospects.likeliest())).route):
            if len(prospect.sites):
                self._prospect, self.wants_review = prospect, False
                return
        self.is_over = True

    def way(self, origin: Origin) -> Job[Nodes]:
        patches, (route, sites) = self._patches, self._prospect
        is_site = np.zeros_like(patches.measured)
        is_site[sites] = patches.in_doubt[sites]
        if self.is_over or not is_site.any():
            self.wants_review = True
            return NO_NODES
        worth = TOTAL_PRICE if patches.has_total else _ERRAND_RUN_PRICE
        price = np.where(patches.ends_flight, np.inf, 1 + worth * patches.chance_of_outage(0.5))
        terrain = patches.terrain(self._prospects.hope, price)
        nodes = (yield from find_way(terrain, origin, is_site, np.zeros(len(is_site)))).nodes
        if len(nodes):
            return np.append(nodes, _sites_next_to(nodes[-1], route, is_site))
        if origin.run == 0:
            self._prospects.given_up |= patches.around(is_site)
            self._prospect, self._tries, self.wants_review = Prospect(), self._tries - 1, True
            self.is_over = self._tries == 0
        return nodes


def _price(patches: Patches) -> NDArray[np.float64]:
    worth = TOTAL_PRICE if patches.has_total else RUN_PRICE
    return 1 + worth * patches.chance_of_outage(_HOPE_IN_PRICES)


def _sites_next_to(node: int, route: Nodes, is_site: NDArray[np.bool_]) -> Nodes:
    """The stretch of the route from `node` on, or else back, in which more sites follow closely."""
    at = int(np.argmax(route == node))
    onward = route[at + 1 :] if is_site[route[at + 1 :]].any() else route[:at][::-1]
    count = 0
    while is_site[onward[count : count + 4]].any():
        count += 1
    return onward[:count]
