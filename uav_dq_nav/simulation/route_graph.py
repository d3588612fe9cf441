"""The lattice of a mission, with the true outage along each of its edges.

Edges start with an estimate from a raster of the level. Measuring them all as finely as the judge
does would take minutes, so that is done only for those that a search wants to use.
"""

from __future__ import annotations

import math
from itertools import pairwise

import numpy as np
from numba import njit
from numpy.typing import NDArray
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra

from uav_dq_nav.scenario.lattice import Lattice
from uav_dq_nav.scenario.settings import Settings
from uav_dq_nav.simulation.channels.channel import Channel
from uav_dq_nav.simulation.label_search import LEADING, LONGEST, THROUGHOUT, TOTAL, TRAILING
from uav_dq_nav.simulation.outages import clearance, outage_spans, track_outages

_MICROMETRES = 1e6  # lengths are whole numbers of these, so that equal routes tie exactly
_SAMPLES_PER_CELL = 2


class RouteGraph:
    """The lattice's nodes, then the start, then the goal; its moves, then one to or from those."""

    def __init__(
        self, settings: Settings, channel: Channel, cell: float, headings: int, flight: int
    ) -> None:
        self._settings, self._channel, self._flight = settings, channel, flight
        mission, airspace = settings.mission, settings.airspace
        # An end that lies within the margin is joined to the free region by the shortest way.
        entry, self._exit = (airspace.nearest_free(end) for end in (mission.start, mission.goal))
        lattice = Lattice(airspace, entry, cell, headings)
        self._points = np.vstack([lattice.points, mission.start, mission.goal])
        self._start, self._goal = len(lattice.points), len(lattice.points) + 1
        self.neighbours = np.pad(lattice.neighbours, ((0, 2), (0, 1)), constant_values=-1)
        self.lengths = np.zeros(self.neighbours.shape)
        self.lengths[:, :-1] = np.round(lattice.lengths * _MICROMETRES)
        self.outages = np.zeros((*self.neighbours.shape, 4))
        self._measured = np.zeros(self.neighbours.shape, dtype=bool)
        self._estimate_outages(lattice)
        self._join(self._start, int(np.hypot(*(lattice.points - entry).T).argmin()))
        for node in self._last_nodes(lattice):
            self._join(node, self._goal)
        self.length_to_go = self._least_to_go(self.lengths)

    def outage_to_go(self) -> NDArray[np.float64]:
        return self._least_to_go(self.outages[..., TOTAL])

    def track(self, nodes: NDArray[np.int64]) -> NDArray[np.float64]:
        """Rows of `t, x, y` for flying through the nodes at top speed."""
        points = self._points[nodes]
        if nodes[-1] == self._goal:
            points = np.insert(points, -1, self._exit, axis=0)
        steps = np.concatenate([[0], np.hypot(*np.diff(points, axis=0).T)])
        track = np.column_stack([np.cumsum(steps) / self._settings.mission.v_max, points])
        moves_on = steps > 1e-9
        moves_on[0] = True
        return np.asarray(track[moves_on])

    def measure(self, route: NDArray[np.int64]) -> bool:
        """Make a route's outages exact. False if they already were."""
        corrected = False
        for node, reached in pairwise(route):
            if self._measure_edge(node, int((self.neighbours[node] == reached).argmax())):
                corrected = True
                # The next search would try the edges beside a wrong one, which err alike.
                for near in (node, *self.neighbours[node, :-1]):
                    for move in np.flatnonzero(self.neighbours[near] >= 0).tolist():
                        self._measure_edge(near, move)
        return corrected

    def _measure_edge(self, node: int, move: int) -> bool:
        if self._measured[node, move]:
            return False
        self._measured[node, move] = True
        track = self.track(np.array([node, self.neighbours[node, move]]))
        spans = track_outages(self._channel, self._settings.link.threshold, track, self._flight)
        estimate = self.outages[node, move].tolist()
        _summarise(spans, track[-1, 0], self.outages[node, move])
        return math.dist(estimate, self.outages[node, move]) > 1e-9

    def _join(self, node: int, reached: int) -> None:
        self.neighbours[node, -1] = reached
        duration = self.track(np.array([node, reached]))[-1, 0]
        self.lengths[node, -1] = round(duration * self._settings.mission.v_max * _MICROMETRES)
        self._measure_edge(node, -1)

    def _last_nodes(self, lattice: Lattice) -> list[int]:
        """The nodes next to the goal, from which a straight line may end the route."""
        distance = np.hypot(*(lattice.points - self._exit).T)
        for cells in (1.5, 10):  # further, for a goal in a nook that holds no node
            near = np.flatnonzero(distance <= cells * lattice.cell).tolist()
            seen = [n for n in near if self._settings.airspace.allows(self._points[n], self._exit)]
            if seen:
                break
        return seen

    def _estimate_outages(self, lattice: Lattice) -> None:
        x, y = (
            np.linspace(axis[0], axis[-1], _SAMPLES_PER_CELL * (len(axis) - 1) + 1)
            for axis in (lattice.x, lattice.y)
        )
        points = np.stack(np.meshgrid(x, y, indexing="ij"), -1)
        clear = clearance(self._channel, self._settings.link.threshold, points, self._flight)
        durations = lattice.lengths / self._settings.mission.v_max
        raster = clear.reshape(len(x), len(y))
        _estimate(
            raster, len(lattice.y), lattice.neighbours, lattice.moves, durations, self.outages
        )

    def _least_to_go(self, costs: NDArray[np.float64]) -> NDArray[np.float64]:
        edges = self.neighbours >= 0
        first_edge = np.concatenate([[0], np.cumsum(edges.sum(axis=1))])
        graph = csr_matrix((costs[edges], self.neighbours[edges], first_edge), (len(edges),) * 2)
        return np.asarray(dijkstra(graph.T, indices=self._goal))


@njit(cache=True)
def _summarise(spans: NDArray[np.float64], duration: float, edge: NDArray[np.float64]) -> None:
    for column in range(len(edge)):
        edge[column] = 0
    for i in range(len(spans)):
        begins, ends = spans[i, 0], spans[i, 1]
        edge[TOTAL] += ends - begins
        edge[LONGEST] = max(edge[LONGEST], ends - begins)
        if begins <= 0:
            edge[LEADING] = ends
        if ends >= duration - 1e-9:
            edge[TRAILING] = THROUGHOUT if begins <= 0 else ends - begins


@njit(cache=True)
def _estimate(
    raster: NDArray[np.float64],
    ny: int,
    neighbours: NDArray[np.int32],
    moves: NDArray[np.int64],
    durations: NDArray[np.float64],
    outages: NDArray[np.float64],
) -> None:
    for move in range(len(moves)):
        di, dj, duration = moves[move, 0], moves[move, 1], durations[move]
        reach = max(abs(di), abs(dj))
        t = np.linspace(0, duration, _SAMPLES_PER_CELL * reach + 1)
        clear = np.empty(len(t))
        for node in range(len(neighbours)):
            if neighbours[node, move] < 0:
                continue
            uncovered = 0
            for k in range(len(t)):
                u = _SAMPLES_PER_CELL * (node // ny) + k * di / reach
                v = _SAMPLES_PER_CELL * (node % ny) + k * dj / reach
                # One of the two is whole, since the samples step along the move's longer side.
                share = u - int(u) + v - int(v)
                clear[k] = (1 - share) * raster[int(u), int(v)]
                clear[k] += share * raster[math.ceil(u), math.ceil(v)]
                uncovered += clear[k] < 0
            if uncovered == len(t):
                outages[node, move, LEADING] = outages[node, move, LONGEST] = duration
                outages[node, move, TOTAL], outages[node, move, TRAILING] = duration, THROUGHOUT
            elif uncovered:
                _summarise(outage_spans(t, clear), duration, outages[node, move])
