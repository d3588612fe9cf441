"""Routes among patches that may be shorter than the best one flown, the likeliest first."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import log_ndtr

from uav_dq_nav.learning.motion import length_of
from uav_dq_nav.learning.patches import NO_NODES, TOTAL_PRICE, Nodes, Patches
from uav_dq_nav.learning.planner import Job
from uav_dq_nav.learning.way_search import Origin, Terrain, Way, find_way


class Daring(NamedTuple):
    hope: float  # standard deviations added to the level of unmeasured places
    price: float  # seconds that a route must save for each unit of its doubt


# Under T2 every second counts, and the unit is a second of outage that is hoped away.
_UNDER_TOTAL = (Daring(0.0, 8), Daring(0.5, 3), Daring(0.5, 0.5), Daring(1, 0.5), Daring(2, 0.5))
# Under T1 a few stepping stones do, and the unit is a factor of e in the odds against them.
_UNDER_RUN = tuple(Daring(0.5, price) for price in (12, 4, 1.5, 0.5, 0.2))
_LONGEST_ODDS = 7.0  # in those units, against one stone: about 1,000 to 1
_STONE = 1.0  # dB over the threshold
_WORTH_SCOUTING = 0.97  # of the length of the best route known
_SPARE = 0.5  # seconds; the search is not exact, so a place at the very limit may have no way to it


class Prospect(NamedTuple):
    route: Nodes = NO_NODES  # empty if there is none
    sites: Nodes = NO_NODES  # the places on it that are yet to be measured


class Prospects:
    """For one flight. Each daring is used up before the next."""

    def __init__(self, patches: Patches, start: Origin, length: float, v_max: float) -> None:
        self._patches, self._start, self._length, self._v_max = patches, start, length, v_max
        self._darings = list(_UNDER_TOTAL if patches.has_total else _UNDER_RUN)
        self.hope = self._darings[0].hope  # of the latest prospect
        self.given_up = np.zeros_like(patches.measured)  # sites that had no way to them

    def measured(self) -> Job[Prospect]:
        """One that needs no luck."""
        terrain = self._patches.measured_terrain(-0.5, 1 + 0.03 * self._patches.in_doubt)
        return Prospect((yield from self._shorter_way(terrain)).nodes)

    def likeliest(self) -> Job[Prospect]:
        """One without sites is from then on the route to beat."""
        while self._darings:
            self.hope = self._darings[0].hope
            search = self._by_stretches if self._patches.has_total else self._by_stones
            prospect = yield from search(self._darings[0], (yield from self._reach()))
            if len(prospect.route):
                if not len(prospect.sites):
                    self._length = length_of(self._patches.line(prospect.route))
                return prospect
            del self._darings[0]
        return Prospect()

    def _reach(self) -> Job[NDArray[np.bool_]]:
        """Where the drone could go and see. Hope counts only where it can be put to the test."""
        price = 0.01 + TOTAL_PRICE * self._patches.chance_of_outage(self.hope)
        terrain, zeros = self._patches.terrain(self.hope, price, _SPARE), np.zeros(len(price))
        return (yield from find_way(terrain, self._start, zeros > 0, zeros)).reached

    def _may_measure(self) -> NDArray[np.bool_]:
        return np.asarray(self._patches.in_doubt & ~self.given_up & ~self._patches.blocked)

    def _by_stones(self, daring: Daring, in_reach: NDArray[np.bool_]) -> Job[Prospect]:
        """All that is in doubt counts as outage, but for the places that the route bets on."""
        patches, in_doubt = self._patches, self._patches.in_doubt
        odds = -log_ndtr(patches.depth - _STONE / patches.std)
        may_bet = self._may_measure() & ~patches.ends_flight & (odds < _LONGEST_ODDS)
        terrain = patches.measured_terrain(0.0, 1 + 0.01 * in_doubt)
        stake = 0.05 + daring.price * odds + 0.7 * np.minimum(odds, 1)  # each costs a visit, too
        # A stone that is out of reach must be near the one before, which brings it into reach.
        way = yield from self._shorter_way(
            terrain._replace(
                stake=np.where(may_bet, stake, np.inf),
                covered=terrain.covered | may_bet,
                firm=terrain.firm | (may_bet & in_reach),
            )
        )
        return Prospect(way.nodes, way.bets)

    def _by_stretches(self, daring: Daring, in_reach: NDArray[np.bool_]) -> Job[Prospect]:
        patches, in_doubt = self._patches, self._patches.in_doubt
        price = 1 + in_doubt * (0.05 + daring.price * patches.chance_of_outage(0.0))
        terrain = patches.measured_terrain(daring.hope, price)
        is_open = self._may_measure() & in_reach
        outage = np.where(in_doubt & ~is_open, 1.0, terrain.outage)
        way = yield from self._shorter_way(
            terrain._replace(
                outage=outage,
                covered=terrain.covered | (in_doubt & (outage < 0.5)),
                firm=terrain.firm | (in_doubt & (outage < 0.3)),
            )
        )
        sites = way.nodes[(is_open & ~patches.ends_flight)[way.nodes]]
        likely = sites[outage[sites] < 0.6]
        # The depths of a gap count too, since their doubt must be kept in reserve.
        return Prospect(way.nodes, likely if len(likely) else sites)

    def _shorter_way(self, terrain: Terrain) -> Job[Way]:
        patches = self._patches
        # With room for the price of doubt, which under T2 is spread all along the route.
        dearest = (1.03 if patches.has_total else 0.99) * self._length / self._v_max
        way = yield from find_way(
            terrain, self._start, patches.is_goal, patches.seconds_to_goal, dearest
        )
        is_shorter = length_of(patches.line(way.nodes)) < _WORTH_SCOUTING * self._length
        return way if is_shorter else way._replace(nodes=NO_NODES, bets=NO_NODES)
