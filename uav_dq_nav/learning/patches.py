"""Patchy coverage on a fine lattice: what was measured there, and what may be hoped of the rest."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import distance_transform_edt, maximum_filter
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra
from scipy.special import ndtr

from uav_dq_nav.learning.motion import Motion
from uav_dq_nav.learning.planner import Job, Planner, finish
from uav_dq_nav.learning.radio_map import RadioMap
from uav_dq_nav.learning.way_search import Terrain
from uav_dq_nav.scenario.lattice import Lattice
from uav_dq_nav.scenario.settings import Settings

Nodes = NDArray[np.int64]
NO_NODES: Nodes = np.zeros(0, np.int64)
# Seconds in coverage that a second of outage is worth. Under T2 it is all that a flight can spend.
RUN_PRICE, TOTAL_PRICE = 20.0, 300.0

_SURE = 3.0  # standard deviations over the threshold
_FIRM = 2.0  # the same, for a bank that is worth a leap
_NEARBY = 60.0  # metres within which a report changes the map
_RUN_RESERVE, _TOTAL_RESERVE = 0.1, 0.3  # seconds; over many edges, the reports miss a little
# Kept in hand on a measured route at first, and more after each refusal: seconds, and deviations.
_TIGHT_RESERVE, _MORE_RESERVE = 0.3, 0.4
_TIGHT_DEPTH, _MORE_DEPTH = 0.3, 1.0
_PREDICTIONS = 2000  # between two pauses


class Patches:
    """Every array has an entry for each node."""

    def __init__(
        self, settings: Settings, radio_map: RadioMap, motion: Motion, planner: Planner
    ) -> None:
        self._settings, self._map, self._motion = settings, radio_map, motion
        self._airspace, self.goal = planner.airspace, planner.goal
        cell = max(planner.lattice.cell, radio_map.bins.size)
        self.lattice = lattice = Lattice(planner.airspace, settings.mission.start, cell, 8)
        self.has_total = settings.link.max_total_outage is not None
        count = len(lattice.points)
        tails, self._moves = np.nonzero(lattice.neighbours >= 0)
        self._heads = lattice.neighbours[tails, self._moves]
        self._first_edges = np.searchsorted(tails, np.arange(count + 1))
        self._bin_keys = _keys(np.floor(lattice.points / radio_map.bins.size).astype(np.int64))
        self._visited, self.measured = np.zeros(count, bool), np.zeros(count, bool)
        self.blocked = np.zeros(count, bool)  # by the shield, in this flight
        self.depth = np.zeros(count)  # standard deviations over the threshold
        self.std = np.ones(count)  # dB
        self._reserve, self._wariness = _TIGHT_RESERVE, np.full(count, _TIGHT_DEPTH)
        self._retreat = np.zeros(count)
        self.is_goal = np.arange(count) == self.node_at(self.goal)
        to_goal = np.hypot(*(lattice.points - settings.mission.goal).T)
        self.ends_flight = to_goal < settings.mission.goal_radius + cell
        self.seconds_to_goal = self.costs_to_goal(np.ones(count))

    @property
    def in_doubt(self) -> NDArray[np.bool_]:
        return np.asarray(~self.measured & (self.depth < _SURE))

    @property
    def is_sure(self) -> NDArray[np.bool_]:
        return np.asarray((self.depth >= _SURE) & self.lattice.free)

    def begin(self) -> None:
        """A flight, without pauses."""
        self.blocked[:] = False
        self._visited &= self.has_total  # under T1 it costs nothing to look again
        finish(self.read_all())

    def node_at(self, position: NDArray[np.float64]) -> int:
        """The nearest that a straight line reaches, if one of the nearest few does."""
        lattice = self.lattice
        around = lattice.nearest_nodes(position + lattice.cell * np.vstack([[0, 0], lattice.moves]))
        around = around[np.hypot(*(lattice.points[around] - position).T).argsort(kind="stable")]
        in_sight = (n for n in around if self._airspace.allows(position, lattice.points[n]))
        return int(next(in_sight, around[0]))

    def visit(self, position: NDArray[np.float64]) -> bool:
        """Returns whether the place is new."""
        node = self.lattice.nearest_nodes(position[None])[0]
        is_new = not (self.measured[node] or self._visited[node])
        self._visited[node] = True
        return is_new

    def around(self, nodes: NDArray[np.bool_]) -> NDArray[np.bool_]:
        grid = nodes.reshape(len(self.lattice.x), -1)
        return np.asarray(maximum_filter(grid, 5).ravel())

    def read_all(self) -> Job[None]:
        nodes = np.arange(len(self.depth))
        for chunk in np.array_split(nodes, 1 + len(nodes) // _PREDICTIONS):
            yield self._read(chunk)
        yield self._sum_up()

    def read_around(self, track: NDArray[np.float64]) -> Job[None]:
        reach, points = max(_NEARBY, 2 * self.lattice.cell), self.lattice.points
        low, high = track.min(axis=0) - reach, track.max(axis=0) + reach
        is_near = (points[:, 0] >= low[0]) & (points[:, 0] <= high[0])
        is_near &= (points[:, 1] >= low[1]) & (points[:, 1] <= high[1])
        yield self._read(np.flatnonzero(is_near)) + self._sum_up()

    def chance_of_outage(self, hope: float) -> NDArray[np.float64]:
        """With the level `hope` standard deviations higher wherever it has not been measured."""
        return np.asarray(ndtr(-self.depth - hope * ~self.measured))

    def terrain(self, hope: float, price: NDArray[np.float64], reserve: float = 0.0) -> Terrain:
        motion, outage = self._motion, self.chance_of_outage(hope)
        run, total = (limit - motion.timing_error - reserve for limit in self._settings.link.limits)
        return Terrain(
            neighbours=self.lattice.neighbours,
            seconds=self._seconds(),
            price=np.where(self.blocked, np.inf, price),
            outage=outage,
            covered=outage < 0.5,
            firm=self.depth + hope * ~self.measured >= _FIRM,
            retreat=self._retreat,
            stake=np.full(len(price), np.inf),
            turning=motion.reversing_delay,
            run_limit=max(run - _RUN_RESERVE, 0.0),
            total_limit=max(total - _TOTAL_RESERVE, 0.0),
        )

    def measured_terrain(self, hope: float, price: NDArray[np.float64]) -> Terrain:
        """As tight as the shield may allow: outages end only at places that are not in doubt."""
        depth = np.where(self.in_doubt, -np.inf, self.depth) - self._wariness
        terrain = self.relying_on(depth > 0, self.terrain(hope, price, self._reserve))
        return terrain._replace(firm=depth >= _FIRM, retreat=np.zeros(len(depth)))

    def relying_on(self, covered: NDArray[np.bool_], terrain: Terrain) -> Terrain:
        """Chances add up to a fair total for T2, but under T1 all else must count as outage."""
        outage = terrain.outage if self.has_total else np.where(covered, 0.0, 1.0)
        return terrain._replace(covered=covered, outage=outage)

    def grow_wary(self, node: int) -> None:
        """The shield has refused a route on `measured_terrain` here. T2 is spent all along it."""
        points, limit = self.lattice.points, min(self._settings.link.limits)
        is_near = np.hypot(*(points - points[node]).T) < 0.7 * limit * self._settings.mission.v_max
        self._wariness += _MORE_DEPTH * is_near
        self._reserve += _MORE_RESERVE * self.has_total

    def costs_to_goal(self, price: NDArray[np.float64]) -> NDArray[np.float64]:
        """Whatever the limits."""
        costs = np.roll(self._seconds(), 4)[self._moves] * price[self._heads]  # flown the other way
        graph = csr_matrix((costs, self._heads, self._first_edges), (len(price), len(price)))
        return np.asarray(dijkstra(graph, indices=self.is_goal.argmax()))

    def line(self, nodes: Nodes) -> NDArray[np.float64]:
        points = self.lattice.points[nodes]
        return np.vstack([points, self.goal]) if self.is_goal[nodes[-1:]].any() else points

    def _seconds(self) -> NDArray[np.float64]:
        return self._motion.travel_times(self.lattice.cell * self.lattice.moves.astype(float))

    def _read(self, nodes: Nodes) -> int:
        prediction = self._map.predict(self.lattice.points[nodes], self.lattice.cell)
        self.depth[nodes] = (prediction.level - self._map.threshold) / prediction.std
        self.std[nodes] = prediction.std
        return prediction.work

    def _sum_up(self) -> int:
        """Work out the rest from the map as read, and from the bins. Returns the work done."""
        self.measured = self._visited | np.isin(self._bin_keys, _keys(self._map.bins.cell))
        is_sure = self.is_sure
        self._retreat = np.full(len(is_sure), math.inf)
        if is_sure.any():  # as the crow flies; where a zone is in the way, the shield will say so
            cells = distance_transform_edt(~is_sure.reshape(len(self.lattice.x), -1)).ravel()
            self._retreat = self.lattice.cell * cells / self._settings.mission.v_max
        return len(is_sure) // 8


def _keys(cells: NDArray[np.int64]) -> NDArray[np.int64]:
    return np.asarray(cells[:, 0] * 1_000_003 + cells[:, 1])
