"""The lattice of a mission, with the true outage along each of its edges.

Edges start with an estimate from a raster of the level. Measuring them all as finely as the judge
does would take minutes, so that is done only for those that a search wants to use.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra

from uav_dq_nav.scenario.settings import Settings
from uav_dq_nav.simulation.channels.channel import Channel
from uav_dq_nav.simulation.outages import clearance, pieces_of, sampled
from uav_dq_nav.simulation.route_search.edge_outages import (
    SAMPLES_PER_CELL,
    TOTAL,
    estimate,
    summarise,
)
from uav_dq_nav.simulation.route_search.layers import Layers

_MICROMETRES = 1e6  # lengths are whole numbers of these, so that equal routes tie exactly
_CLIMB_COST = 1000  # micrometres, so that of equally fast routes the most level one wins

Array = NDArray[np.float64]
Numbers = NDArray[np.intp]


class RouteGraph:
    """Each layer's nodes, then the start, then the goal; their moves, then one to or from those.

    An edge's length is what the drone would cover at top speed in the time that the edge takes.
    """

    def __init__(
        self, settings: Settings, channel: Channel, cell: float, headings: int, flight: int
    ) -> None:
        self._settings, self._channel, self._flight = settings, channel, flight
        mission = settings.mission
        # An end that lies within the margin is joined to the free region by the shortest way.
        entry = settings.airspace.nearest_free(mission.start)
        self._layers = layers = Layers(settings, entry, cell, headings)
        places = layers.plan.points
        nodes = [np.column_stack([places, np.full(len(places), z)]) for z in layers.heights]
        ends = [(*end, mission.altitude) for end in (mission.start, mission.goal)]
        self._points = np.vstack([*nodes, ends])
        self._start, self._goal = len(self._points) - 2, len(self._points) - 1
        shape = len(self._points), layers.most_moves + 1
        self.neighbours = np.full(shape, -1, np.int32)
        self.lengths, self.outages = np.zeros(shape), np.zeros((*shape, 4))
        self._measured = np.zeros(shape, dtype=bool)
        self._exits: dict[float, Array] = {}  # by height: the free place nearest to the goal
        self._add_moves()
        self._join(
            self._start, int(((self._points[:-2] - (*entry, ends[0][2])) ** 2).sum(1).argmin())
        )
        for layer, z in enumerate(layers.heights.tolist()):
            for node in self._last_nodes(z):
                self._join(layer * len(places) + node, self._goal)
        self.length_to_go = self._least_to_go(self.lengths)

    def outage_to_go(self) -> Array:
        return self._least_to_go(self.outages[..., TOTAL])

    def track(self, nodes: Sequence[int]) -> Array:
        """Rows of `t, x, y, z` for flying through the nodes as fast as the drone may."""
        points = self._points[list(nodes)]
        if nodes[-1] == self._goal:
            points[-1, 2] = z = points[-2, 2]
            points = np.insert(points, -1, (*self._exits[z], z), axis=0)
        steps = np.concatenate([[0], self._durations(np.diff(points, axis=0))])
        moves_on = steps > 1e-10
        moves_on[0] = True
        return np.column_stack([np.cumsum(steps), points])[moves_on]

    def measure(self, route: Sequence[int]) -> bool:
        """Make a route's outages exact. False if they already were."""
        nodes = np.array(route[:-1])
        moves = (self.neighbours[nodes] == np.array(route[1:])[:, None]).argmax(axis=1)
        estimates = self.outages[nodes, moves]
        self._measure_edges(nodes, moves)
        wrong = nodes[np.abs(self.outages[nodes, moves] - estimates).max(axis=1) > 1e-9]
        # The next search would try the edges beside a wrong one, which err alike.
        beside = self.neighbours[wrong, : len(self._layers.plan.moves)]
        near = np.union1d(wrong, beside[beside >= 0])
        rows, moves = np.nonzero(self.neighbours[near] >= 0)
        self._measure_edges(near[rows], moves)
        return len(wrong) > 0

    def _measure_edges(self, nodes: Numbers, moves: Numbers) -> None:
        new = ~self._measured[nodes, moves]
        nodes, moves = nodes[new], moves[new]
        self._measured[nodes, moves] = True
        starts = self._points[nodes]
        steps = self._points[self.neighbours[nodes, moves]] - starts
        pieces = pieces_of(steps)
        for count in np.unique(pieces).tolist():
            alike = pieces == count
            points = starts[alike] + np.linspace(0, 1, count + 1)[:, None, None] * steps[alike]
            outages = summarise(self._clearance(points), self._durations(steps[alike]) / count)
            self.outages[nodes[alike], moves[alike]] = outages

    def _add_moves(self) -> None:
        layers, count = self._layers, len(self._layers.plan.points)
        x, y = (
            np.linspace(axis[0], axis[-1], SAMPLES_PER_CELL * (len(axis) - 1) + 1)
            for axis in (layers.plan.x, layers.plan.y)
        )
        rasters = [
            self._clearance(np.stack(np.broadcast_arrays(x[:, None], y, z), axis=-1))
            for z in layers.heights
        ]
        for layer, raster in enumerate(rasters):
            for number, move in enumerate(layers.moves(layer)):
                edges = slice(layer * count, (layer + 1) * count), number
                reached = move.layer * count + move.reached
                self.neighbours[edges] = np.where(move.reached >= 0, reached, -1)
                self.lengths[edges] = self._length(move.duration) + _CLIMB_COST * (
                    move.layer != layer
                )
                self.outages[edges] = estimate(
                    raster, rasters[move.layer], move.cells, move.duration
                )

    def _last_nodes(self, z: float) -> list[int]:
        """A layer's nodes next to the goal, from which a straight line may end the route."""
        airspace, goal = self._settings.airspace_between(z, z), self._settings.mission.goal
        if airspace.free.is_empty or not airspace.with_margin(0).allows(goal):
            return []
        self._exits[z] = way_out = airspace.nearest_free(goal)
        plan = self._layers.plan
        distance = np.hypot(*(plan.points - way_out).T)
        for cells in (1.5, 10):  # further, for a goal in a nook that holds no node
            near = np.flatnonzero(distance <= cells * plan.cell).tolist()
            if seen := [node for node in near if airspace.allows(plan.points[node], way_out)]:
                break
        return seen

    def _join(self, node: int, reached: int) -> None:
        track = self.track([node, reached])
        self.neighbours[node, -1], self._measured[node, -1] = reached, True
        self.lengths[node, -1] = self._length(track[-1, 0])
        samples = sampled(np.vstack([track[:1], track]))  # two rows at least, for a length of 0
        clear = self._clearance(samples[:, None, 1:])
        self.outages[node, -1] = summarise(clear, np.diff(samples[:, :1], axis=0))[0]

    def _clearance(self, points: Array) -> Array:
        clear = clearance(self._channel, self._settings.link.threshold, points, self._flight)
        return clear.reshape(points.shape[:-1])

    def _durations(self, steps: Array) -> Array:
        mission = self._settings.mission
        level = np.hypot(steps[:, 0], steps[:, 1]) / mission.v_max
        return np.maximum(level, np.abs(steps[:, 2]) / mission.climb_rate)

    def _length(self, duration: float) -> int:
        return round(duration * self._settings.mission.v_max * _MICROMETRES)

    def _least_to_go(self, costs: Array) -> Array:
        edges = self.neighbours >= 0
        first_edge = np.concatenate([[0], np.cumsum(edges.sum(axis=1))])
        graph = csr_matrix((costs[edges], self.neighbours[edges], first_edge), (len(edges),) * 2)
        return np.asarray(dijkstra(graph.T, indices=self._goal))
