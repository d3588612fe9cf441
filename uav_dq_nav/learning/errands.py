"""What a scout may be out for: a first way to the goal, a short cut, or just the way home."""

from __future__ import annotations

from abc import ABC, abstractmethod

import numpy as np
from numpy.typing import NDArray

from uav_dq_nav.learning.motion import length_of
from uav_dq_nav.learning.patches import Patches
from uav_dq_nav.learning.planner import Job
from uav_dq_nav.learning.way_search import Origin, find_way

# Standard deviations added to the level of unmeasured places, each used up before the next.
_FIRST_WAY_HOPES = (0.5, 1.0, 2.0, 4.0)
# For short cuts, each with the seconds that one must save for a second of unmeasured outage on it.
_SHORT_CUT_HOPES = ((0.0, 8.0), (0.5, 3.0), (0.5, 0.5), (1.0, 0.5), (2.0, 0.5))
# Seconds in coverage that a second of outage is worth. Under T2 it is all that a flight can spend.
_RUN_PRICE, _TOTAL_PRICE = 20.0, 300.0
_HOPE_IN_PRICES = 1.3  # a scout that learns on the way meets less outage than a straight line does
_WORTH_SCOUTING = 0.97  # of the length of the best route known
_RESERVES = (0.0, 0.5, 1.0)  # seconds; a measured route that keeps the last is taken to be flyable
_SHARES_BOOKED = (0.8, 0.9, 1.0)  # of what is left of T2: the first that will do
_TRIES = 7  # short cuts whose places turn out to have no way to them

Nodes = NDArray[np.int64]
_NO_NODES: Nodes = np.zeros(0, np.int64)


class Errand(ABC):
    remark: str  # for the status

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
        terrain = patches.terrain(-0.5, 1 + 0.03 * patches.in_doubt)
        terrain = terrain._replace(covered=~patches.in_doubt & (patches.depth > 1))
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
        self._to_go = patches.seconds_to_goal

    def review(self) -> Job[None]:
        self._to_go = self._patches.costs_to_goal(_price(self._patches, _HOPE_IN_PRICES))
        yield len(self._to_go) // 2

    def way(self, origin: Origin) -> Job[Nodes]:
        patches, price = self._patches, _price(self._patches, _HOPE_IN_PRICES)
        while self._hopes:
            terrain = patches.terrain(self._hopes[0], price)
            way = yield from find_way(terrain, origin, patches.is_goal, self._to_go)
            # From within an outage there may be no way on, and yet one from the way back.
            if len(way.nodes) or origin.run > 0:
                return way.nodes
            del self._hopes[0]
        self.is_over = True
        return _NO_NODES


class ShortCut(Errand):
    """To the unmeasured places on the likeliest route from `start` that is under `length` metres.

    A gap that is too long to try from one side can be crossed once both its banks are known, and
    the far bank can often be reached the long way round.
    """

    remark = "measuring, to find a shorter route"

    def __init__(self, patches: Patches, start: Origin, length: float, v_max: float) -> None:
        super().__init__(patches)
        self._start, self._length, self._v_max = start, length, v_max
        self._hopes, self._reserves = list(_SHORT_CUT_HOPES), list(_RESERVES)
        self._in_reach: NDArray[np.bool_] | None = None  # at the present hope
        self._route = self._sites = _NO_NODES
        self._given_up, self._tries = np.zeros_like(patches.measured), _TRIES
        self.wants_review = True

    def review(self) -> Job[None]:
        while self._hopes:
            route, sites = yield from self._likeliest_route()
            if len(sites):
                self._route, self._sites, self.wants_review = route, sites, False
                return
            if not len(route):
                del self._hopes[0]
                self._reserves, self._in_reach = list(_RESERVES), None
            elif len(self._reserves) > 1:  # all measured, but perhaps too tight for the shield
                del self._reserves[0]
            else:
                self._length = length_of(self._patches.line(route))
        self.is_over = True

    def way(self, origin: Origin) -> Job[Nodes]:
        patches, route = self._patches, self._route
        is_site = np.zeros_like(patches.measured)
        is_site[self._sites] = patches.in_doubt[self._sites]
        if self.is_over or not is_site.any():
            self.wants_review = True
            return _NO_NODES
        price = np.where(patches.ends_flight, np.inf, _price(patches, 0.5))
        terrain = patches.terrain(self._hopes[0][0], price)
        nodes = (yield from find_way(terrain, origin, is_site, np.zeros(len(is_site)))).nodes
        if len(nodes):
            return np.append(nodes, _sites_next_to(nodes[-1], route, is_site))
        if origin.run == 0:
            self._given_up |= is_site
            self._sites, self._tries, self.wants_review = _NO_NODES, self._tries - 1, True
            self.is_over = self._tries == 0
        return nodes

    def _likeliest_route(self) -> Job[tuple[Nodes, Nodes]]:
        """And the places on it that are to be measured."""
        patches, start, in_doubt = self._patches, self._start, self._patches.in_doubt
        hope, saving = self._hopes[0]
        price = 1 + in_doubt * (0.05 + saving * patches.chance_of_outage(0.0))
        terrain = patches.terrain(hope, price, self._reserves[0])
        zeros = np.zeros(len(price))
        if self._in_reach is None:
            frugal = terrain._replace(price=0.01 + terrain.outage * _TOTAL_PRICE)
            self._in_reach = (yield from find_way(frugal, start, zeros > 0, zeros)).reached
        # Hope counts only where it can be put to the test.
        is_open = in_doubt & self._in_reach & ~self._given_up & ~patches.blocked
        outage = np.where(in_doubt & ~is_open, 1.0, terrain.outage)
        firm = np.where(in_doubt, outage < 0.3, terrain.firm)
        terrain = terrain._replace(
            price=price, outage=outage, covered=outage < 0.5, firm=firm, retreat=zeros
        )
        dearest = 1.03 * self._length / self._v_max  # with room for the price of doubt
        way = yield from find_way(terrain, start, patches.is_goal, patches.seconds_to_goal, dearest)
        if length_of(patches.line(way.nodes)) > _WORTH_SCOUTING * self._length:
            return _NO_NODES, _NO_NODES
        sites = way.nodes[(is_open & ~patches.ends_flight)[way.nodes]]
        likely = sites[outage[sites] < 0.6]
        # Under T2 the depths of a gap count too, since their doubt must be kept in reserve.
        return way.nodes, likely if len(likely) or not patches.has_total else sites


def _price(patches: Patches, hope: float) -> NDArray[np.float64]:
    return 1 + (_TOTAL_PRICE if patches.has_total else _RUN_PRICE) * patches.chance_of_outage(hope)


def _sites_next_to(node: int, route: Nodes, is_site: NDArray[np.bool_]) -> Nodes:
    """The stretch of the route from `node` on, or else back, in which more sites follow closely."""
    at = int(np.argmax(route == node))
    onward = route[at + 1 :] if is_site[route[at + 1 :]].any() else route[:at][::-1]
    count = 0
    while is_site[onward[count : count + 4]].any():
        count += 1
    return onward[:count]
