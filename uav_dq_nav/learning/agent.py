"""`dyna`: double Q-learning with replay on the radio map. `Agent.act` is the learning loop."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple, Protocol

import numpy as np

from uav_dq_nav.coverage.memory import Memory
from uav_dq_nav.coverage.radio_map import RadioMap
from uav_dq_nav.coverage.records import Floats, Integers
from uav_dq_nav.learning.double_q import DoubleQ, table_shape
from uav_dq_nav.learning.exploration import Exploration
from uav_dq_nav.learning.grid import Grid
from uav_dq_nav.learning.grid_map import GridMap
from uav_dq_nav.learning.move_model import MoveModel
from uav_dq_nav.learning.way import Way, way_along
from uav_dq_nav.safety.geofence import Geofence
from uav_dq_nav.safety.ledger import Ledger
from uav_dq_nav.safety.shield import Shield, probing_speed
from uav_dq_nav.scenario.declaration import Point
from uav_dq_nav.scenario.settings import Settings

_MOST_TRIED = 8  # moves, in one decision
_REFUSAL = 1.0  # the paper's penalty p, as a share of the time of moves near by
_REVISIT = 0.3  # the same, for coming back to a node
_SAME_RISK = 3e-4  # as `Shield.risks` counts it, 0.3 s more of expected outage
_UNMEASURED = 0.35  # of the map's variance
_KEEPING_CLIMB, _AT_HEIGHT = 1.0, 4.0  # seconds that it is worth to go on with one; metres
_LOST = 0.9  # a risk
_SPARE = 2.0  # s on a limit that it names, for the reserves and the size of a node
_KEEPING_HEADING = 0.3  # seconds that it is worth, to a vehicle with inertia


class Vehicle(Protocol):
    def turning_point(self, position: Floats, velocity: Floats) -> Floats: ...

    def towards(
        self, position: Floats, velocity: Floats, target: Floats, stop: Floats, speed: float = ...
    ) -> Floats: ...


class Choice(NamedTuple):
    velocity: Floats
    is_heading: bool = True  # not a wait
    by_tables: bool = True
    was_refused: bool = False  # the tables' best move was not allowed
    remark: str = ""


class Agent:
    def __init__(
        self,
        settings: Settings,
        memory: Memory,
        radio_map: RadioMap,
        ledger: Ledger,
        vehicle: Vehicle,
        seed: int,
    ) -> None:
        self._settings, self._ledger, self._vehicle = settings, ledger, vehicle
        self._grid = grid = Grid(settings, math.prod(table_shape(settings)))
        self._shield, self._geofence = Shield(settings, ledger), Geofence(settings)
        self._exploration = Exploration(settings, memory, float(grid.seconds.min()))
        self.map = GridMap(grid, radio_map)
        self._model = MoveModel(self.map, self._exploration.attitude(settings.mission.goal), seed)
        self._tables = DoubleQ(settings, self._model, settings.mission.goal)
        self._other: DoubleQ | None = None  # towards a second place, such as home
        self._explores = True
        start = np.array([*settings.mission.start, settings.mission.altitude])
        self._node, self._target = grid.node_near(start, start), start
        self._tables.settle(self._node, ledger.state)

    def act(self, t: float, position: Floats, velocity: Floats, seconds_left: float) -> Choice:
        """One decision. The comments give the lines of the paper's Algorithm 1."""
        tables, model, spent = self._tables, self._model, self._ledger.state
        ahead = self._vehicle.turning_point(position, velocity)
        self._node = node = self._grid.node_near(ahead, position)  # 13: the state
        if self._exploration.visit(t, node):
            tables.mark(model.charge(self._grid.points[node], _REVISIT))
        tables.replay(node, spent)  # 14 to 22: the double Q update, on the model
        if not tables.is_ready or not tables.is_connected(node):
            return Choice(self.retreat(position, velocity), False, False, remark="planning")

        refuges = self._refuges(position, ahead)
        refused: list[tuple[float, Floats]] = []
        for target, command in self._moves(position, velocity):  # 8, 9: best first, by Q_A + Q_B
            risk = min(self._shield.risks(position, velocity, command, refuges, seconds_left))
            if risk <= self._shield.accepted:
                self._target = target
                return Choice(command, was_refused=bool(refused))  # 11
            if len(refused) == bool(self._settings.mission.max_accel):  # at half speed too
                tables.mark(model.charge(target, _REFUSAL))  # 12: p, for a refused step
            refused.append((risk, command))

        self._target = position
        # No move is allowed, so the least risk decides.
        refuge, least = self._safest(position, velocity, refuges)
        for risk, command in refused:
            if risk <= min(least, *(r for r, _ in refused)) + _SAME_RISK < _LOST:
                return Choice(command, True, True, True, "the way ahead is too risky")
        command = self._vehicle.towards(position, velocity, refuge[0], np.array(tables.goal))
        return Choice(command, bool(command.any()), False, True, "the way ahead is too risky")

    def retreat(self, position: Floats, velocity: Floats) -> Floats:
        """The velocity towards the sure coverage that is safest to reach."""
        refuges = self._refuges(position, self._vehicle.turning_point(position, velocity))[:2]
        refuge, _ = self._safest(position, velocity, refuges)
        return self._vehicle.towards(position, velocity, refuge[0], refuge[-1, :2])

    def begin(self) -> None:
        self._model.halve_charges()
        self.set_goal(self._tables.goal)

    def set_goal(self, goal: Point, explore: bool = True) -> None:
        if goal != self._tables.goal:
            self._tables, self._other = self._tables_to(goal), self._tables
        self._explores, self._target = explore, np.full(3, math.nan)
        self._exploration.begin()
        self._model.attitude = self._exploration.attitude(goal, explore)
        self.map.update(np.zeros((0, 3)), 2000)
        self._mark(self._model.update())
        self._tables.replay(self._node, self._ledger.state)

    def learn(self, measured: Floats) -> None:
        """Follow the map, which has just measured at these places."""
        if len(measured):
            self.map.update(measured)
            self._mark(self._model.update())

    def end(self, arrived: bool) -> None:
        if arrived and self._explores:
            self._exploration.count_arrival(self._tables.goal)

    def reason_to_give_up(self, t: float, was_refused: bool) -> str:
        if not self._tables.is_connected(self._node):
            return "the zones leave no way to the goal that is wide enough"
        (t1, t2), has_stalled = self._settings.link.limits, self._exploration.has_stalled(t)
        if not (has_stalled or (was_refused and self._shield.is_spent)):
            return ""
        reason = "no safe route is known"
        if self._ledger.counted()[2] > t2 / 2:
            reason += " with the outage that is left"
        nodes = self._tables.route(self._node, (0.0, 0.0))
        way = way_along(self.map, self._grid.points[self._node], nodes)
        needs = {
            "max_outage": (way.longest_outage + _SPARE, t1),
            "max_total_outage": (way.outage + _SPARE / 2, t2),  # has a margin of its own
        }
        for name, (need, limit) in needs.items():
            if need > limit and self._tables.is_last(nodes[-1]):
                reason += f"; the likeliest needs a link.{name} of {need:.0f} s"
        return reason

    def way_to(self, place: Point, position: Floats) -> Way | None:
        """None while replay has not got that far. Each call does a bounded part of it."""
        grid, spent = self._grid, self._ledger.state
        tables, node = self._tables, grid.node_near(position, position)
        if place != tables.goal:
            tables = self._other = self._tables_to(place)
        if tables is not self._tables or not tables.is_ready:
            tables.replay(node, spent)
        if not tables.is_connected(node):
            return Way(math.inf, math.inf, False)
        nodes = tables.route(node, spent)
        if not tables.is_last(nodes[-1]):
            return None
        return way_along(self.map, position, nodes)

    def plan(self) -> Floats:
        nodes = self._tables.route(self._node, self._ledger.state)
        points = self._grid.points[nodes]
        if not self._tables.is_last(nodes[-1]):
            return points[:0]
        return np.vstack([points, (*self._tables.goal, points[-1, 2])])

    def _tables_to(self, goal: Point) -> DoubleQ:
        if self._other is not None and self._other.goal == goal:
            return self._other
        return DoubleQ(self._settings, self._model, goal)

    def _mark(self, nodes: Integers) -> None:
        for tables in filter(None, (self._tables, self._other)):
            tables.mark(nodes)

    def _moves(self, position: Floats, velocity: Floats) -> Iterator[tuple[Floats, Floats]]:
        """Where each of the best moves leads, and the velocity for it."""
        grid, tables, mission, node = self._grid, self._tables, self._settings.mission, self._node
        if tables.is_last(node):
            ends = [self._geofence.nearest_free(np.array([*tables.goal, grid.points[node, 2]]))]
        else:
            values = tables.values(node, self._ledger.state).mean(axis=0)
            if mission.max_accel is not None:
                values -= (
                    _KEEPING_HEADING * grid.offsets @ velocity / grid.seconds / mission.v_max**2
                )
            moves = np.argsort(values, kind="stable")[:_MOST_TRIED]
            ends = list(grid.points[grid.neighbours[node, moves[np.isfinite(values[moves])]]])
            if self._rest_of_climb(position) < values.min() + _KEEPING_CLIMB:
                ends.insert(0, self._target)
        ahead = list(tables.walk(node, self._ledger.state, 3)) if mission.max_accel else [node]
        is_unmeasured = self.map.unexplained[ahead].max() > _UNMEASURED
        for rank, end in enumerate(ends):
            # By way of the node itself, where a zone's corner is in the way.
            end = end if self._geofence.allows(position, end) else grid.points[node]
            # With inertia, the best heading is tried more slowly too, to turn back sooner.
            top = probing_speed(self._settings) if is_unmeasured else mission.v_max
            for share in (1.0, 0.5) if mission.max_accel and not rank else (1.0,):
                goal, speed = np.array(tables.goal), share * top
                yield end, self._vehicle.towards(position, velocity, end, goal, speed)

    def _rest_of_climb(self, position: Floats) -> float:
        """The value of finishing a change of height, which passes several nodes on its way."""
        is_climbing = abs(self._target[2] - position[2]) > min(
            _AT_HEIGHT, self._grid.spacing[2] / 2
        )
        if len(self._grid.heights) == 1 or not (
            is_climbing and self._geofence.allows(position, self._target)
        ):
            return math.inf
        node = self._grid.node_near(self._target, self._target)
        seconds = self._grid.travel_time(self._target - position) * (1 + self._model.extra(node))
        return float(seconds) + self._tables.value(node, self._ledger.state)

    def _safest(
        self, position: Floats, velocity: Floats, refuges: list[Floats]
    ) -> tuple[Floats, float]:
        """With its risk. If all seem lost, the map was wrong, so the track is the way back."""
        risks = self._shield.risks(position, velocity, None, refuges)
        is_lost = min(risks) > _LOST and math.isfinite(risks[0])
        return refuges[0 if is_lost else int(np.argmin(risks))], min(risks)

    def _refuges(self, position: Floats, ahead: Floats) -> list[Floats]:
        """Sure coverage: the last on the track, the nearest, and the first on the route."""
        grid, is_sure = self._grid, self.map.is_sure
        sure = self.map.sure_points
        last, nearest = self._ledger.last_covered, sure[grid.travel_time(sure - ahead).argmin()]
        if self._ledger.is_last_covered_belied:
            last = nearest
        refuges = [grid.waypoints(position, place) for place in (last, nearest)]
        route = []
        for node in self._tables.walk(self._node, self._ledger.state, 40):
            route.append(node)
            if (len(route) > 2 and is_sure[node]) or self._tables.is_last(node):
                return [*refuges, grid.from_visible(position, grid.points[route])]
        return refuges
