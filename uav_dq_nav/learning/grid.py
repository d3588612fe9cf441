"""The places and the moves of the Q tables: a lattice at each of one or more heights."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import distance_transform_edt
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra

from uav_dq_nav.coverage.records import Floats
from uav_dq_nav.safety.geofence import Geofence, tracking_error, travel_time
from uav_dq_nav.scenario.lattice import Lattice, lattice_moves
from uav_dq_nav.scenario.settings import Settings

_MOVE_SECONDS = 1.0  # of the shortest move, where the size of the tables allows
_LAYER, _MOST_LAYERS = 20.0, 7  # m between heights
_MOST_NODES = 40_000
_MOST_NODE_MOVES = 640_000  # nodes × moves, with 16 levels of budget; it bounds time and memory


class Grid:
    """Node `(k * nx + i) * ny + j` is at height `k`. Every move has a reverse one."""

    def __init__(self, settings: Settings, budgets: int) -> None:
        self._settings, self._geofence = settings, Geofence(settings)
        mission, (x_min, y_min, x_max, y_max) = settings.mission, settings.area
        low, high = mission.heights
        self.heights = np.linspace(
            low, high, min(math.ceil((high - low) / _LAYER) + 1, _MOST_LAYERS)
        )
        layers, area = len(self.heights), (x_max - x_min) * (y_max - y_min)
        moves = settings.learner.headings + 18 * (layers > 1)
        nodes = min(_MOST_NODES, _MOST_NODE_MOVES * 16 / max(budgets, 16) / moves)
        finest = math.sqrt(area * layers / nodes)
        cell = min(mission.v_max * max(_MOVE_SECONDS, mission.dt), math.sqrt(area) / 12)
        self._build(max(cell, finest))
        # A passage between zones may be narrower than a move.
        start = np.array([*mission.start, mission.altitude])
        while self.cell > finest / 1.5 and math.isinf(
            self.seconds_to(self.last_legs(mission.goal))[self.node_near(start, start)]
        ):
            self._build(self.cell / 2)

    def _build(self, cell: float) -> None:
        settings, mission, heights = self._settings, self._settings.mission, self.heights
        margin = settings.safety.margin + tracking_error(mission)
        lattices: dict[int, Lattice] = {}

        def lattice(low: float, high: float) -> Lattice:
            airspace = settings.airspace_between(low, high)
            if id(airspace) not in lattices:
                wider = airspace.with_margin(margin)
                lattices[id(airspace)] = Lattice(
                    wider, mission.goal, cell, settings.learner.headings
                )
            return lattices[id(airspace)]

        level = [lattice(z, z) for z in heights]
        self.cell, self.shape = cell, (len(heights), len(level[0].x), len(level[0].y))
        plane, step = len(level[0].points), np.ptp(heights) / max(len(heights) - 1, 1)
        self.points = np.vstack([np.insert(level[0].points, 2, z, axis=1) for z in heights])
        self.free = np.concatenate([layer.free for layer in level])
        self.spacing = np.array([cell, cell, step or 1.0])

        def numbered(nodes: NDArray, layer: int) -> NDArray:
            return np.where(nodes < 0, -1, nodes + layer * plane)

        moves = np.insert(level[0].moves, 2, 0, axis=1)
        reached = np.vstack([numbered(layer.neighbours, k) for k, layer in enumerate(level)])
        if step:  # on the spot, or as far as the drone flies in the time of the climb
            cells = step / mission.climb_rate * mission.v_max / cell
            eight = lattice_moves(8)
            spans = np.rint(cells / np.hypot(*eight.T)).clip(1, 4).astype(int)
            across = np.vstack([eight * spans[:, None], (0, 0)])
            between = [
                lattice(*heights[k : k + 2]).reached_by(across) for k in range(len(level) - 1)
            ]
            none = np.full_like(between[0], -1)
            up = np.vstack([*(numbered(nodes, k + 1) for k, nodes in enumerate(between)), none])
            down = np.vstack([none, *(numbered(nodes, k) for k, nodes in enumerate(between))])
            moves = np.vstack([moves, *(np.insert(across, 2, dk, axis=1) for dk in (1, -1))])
            reached = np.hstack([reached, up, down])
        self.offsets, self.neighbours = moves * self.spacing, reached.astype(np.int32)
        # The tables know nothing of the air between two heights, so a climb counts as longer.
        caution = np.where(moves[:, 2], 1.25, 1.0)
        self.seconds = (caution * self.travel_time(self.offsets)).astype(np.float32)
        # How far a long move's middle node is from its first, in the nodes' numbers.
        self.middle = (np.trunc(moves[:, :2] / 2) @ (self.shape[2], 1)).astype(np.int32)
        node, move = np.nonzero(reached >= 0)
        self._graph = csr_matrix(
            (self.seconds[move], (node, reached[node, move])), (len(reached),) * 2
        )

    def travel_time(self, offsets: Floats) -> Floats:
        return travel_time(self._settings.mission, offsets)

    def node_near(self, point: Floats, seen_from: Floats) -> int:
        """The free node nearest to `point` that can be flown to from `seen_from`, if any."""
        index = np.rint((point - self.points[0]) / self.spacing).astype(int)[[2, 0, 1]]
        node = int(np.ravel_multi_index(index, self.shape, "clip"))
        if self.free[node] and self._geofence.allows(seen_from, self.points[node]):
            return node
        apart = np.where(self.free, self.travel_time(self.points - point), np.inf)
        nearest = np.argsort(apart)[:30].tolist()
        seen = (n for n in nearest if self._geofence.allows(seen_from, self.points[n]))
        return next(seen, nearest[0])

    def waypoints(self, position: Floats, place: Floats) -> Floats:
        """To a place near by: just that place, unless a zone is in the way."""
        if self._geofence.allows(position, place):
            return place[None]
        first, last = self.node_near(position, position), self.node_near(place, place)
        onward, nodes = dijkstra(self._graph, indices=last, return_predecessors=True)[1], [first]
        while onward[nodes[-1]] >= 0:
            nodes.append(onward[nodes[-1]])
        return self.from_visible(position, np.vstack([self.points[nodes], place]))

    def from_visible(self, position: Floats, points: Floats) -> Floats:
        """`points`, without those of the first two that a straight flight may leave out."""
        skips = (n for n in (2, 1) if n < len(points))
        return points[next((n for n in skips if self._geofence.allows(position, points[n])), 0) :]

    def last_legs(self, goal: tuple[float, float]) -> Floats:
        """For each node, the seconds straight to the goal; infinite but for the nearest ones."""
        seconds = np.full(len(self.points), np.inf)
        distance = np.where(self.free, np.hypot(*(self.points[:, :2] - goal).T), np.inf)
        for nodes in np.arange(len(seconds)).reshape(len(self.heights), -1):
            end = self._geofence.nearest_free(np.array([*goal, self.points[nodes[0], 2]]))
            if math.dist(end[:2], goal) < self._settings.mission.goal_radius:
                nearest = nodes[np.argsort(distance[nodes])[:30]]
                seen = (n for n in nearest if self._geofence.allows(self.points[n], end))
                if (node := next(seen, None)) is not None:
                    seconds[node] = distance[node] / self._settings.mission.v_max
        return seconds

    def seconds_straight_to(self, targets: NDArray[np.bool_]) -> Floats:
        """From each node to the nearest target, whatever the zones, and at most a minute."""
        mission = self._settings.mission
        steps = self.spacing[[2, 0, 1]] / (mission.climb_rate, mission.v_max, mission.v_max)
        is_away = ~targets.reshape(self.shape)
        if len(self.heights) == 1:
            is_away, steps = is_away[0], steps[1:]
        return distance_transform_edt(is_away, steps).ravel().clip(max=60)

    def seconds_to(self, last_legs: NDArray) -> Floats:
        """From each node, if there were no outage limit."""
        ends = np.flatnonzero(np.isfinite(last_legs))
        return dijkstra(self._graph, indices=ends, min_only=True) if len(ends) else last_legs
