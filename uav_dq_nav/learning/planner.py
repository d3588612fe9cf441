"""Fills the value tables from the radio map, in pieces of bounded work."""

from __future__ import annotations

import math
from collections.abc import Generator, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from uav_dq_nav.learning import double_q
from uav_dq_nav.learning.learner import Situation
from uav_dq_nav.learning.motion import Motion, tracking_error
from uav_dq_nav.learning.move_model import (
    Budget,
    MoveModel,
    book_outage,
    least_spent,
    make_chances,
    make_spots,
    nodes_around,
    speed_facets,
)
from uav_dq_nav.learning.outlook import Outlook, look
from uav_dq_nav.learning.policy import greedy_route, heading_values
from uav_dq_nav.learning.radio_map import RadioMap
from uav_dq_nav.scenario.airspace import Airspace
from uav_dq_nav.scenario.lattice import Lattice
from uav_dq_nav.scenario.settings import Settings

T = TypeVar("T")
# A job yields the work that it has done, in rough microseconds but counted and never timed.
Job = Generator[int, None, T]

_NODES = 10_000
_MOST_NODES = 40_000
_COARSEST = 20.0  # metres between nodes, until there would be too many
_FINEST = 2.5
_NO_LIMIT = 1e6  # seconds
_SLACK = 4.0  # seconds; routes this much worse than the best are swept too
_UPDATES = 1000  # between two pauses


def finish(job: Job[T]) -> T:
    while True:
        try:
            next(job)
        except StopIteration as end:
            return end.value


def advance(job: Job[None], work: int) -> tuple[Job[None] | None, int]:
    """Run a job for this much work. Returns it if it is not done, and the work that is left."""
    for done in job:
        work -= done
        if work <= 0:
            return job, work
    return None, work


class Route(NamedTuple):
    points: NDArray[np.float64]  # empty if there is none
    value: float  # seconds, with the prices and penalties on the way
    total_outage: float  # as booked

    @staticmethod
    def none() -> Route:
        return Route(np.empty((0, 2)), math.inf, 0.0)


@dataclass(frozen=True)
class Plan:
    model: MoveModel
    tables: double_q.Tables
    caution: float

    def route(self, situation: Situation, heading: int = -1) -> Route:
        return Route(*greedy_route(self.model, self.tables, *self._state(situation), heading))

    def heading_values(
        self, situation: Situation, steps: NDArray[np.float64], seconds: NDArray[np.float64]
    ) -> NDArray[np.float64]:
        return heading_values(self.model, self.tables, *self._state(situation), steps, seconds)

    def _state(self, situation: Situation) -> tuple[float, float, float, float]:
        """A limit that is already broken leaves no budget, but coverage may still be flown."""
        x, y = situation.position
        total = min(situation.total_outage, self.model.budget.total_limit)
        return float(x), float(y), float(situation.outage), float(total)


def budget_for(limits: Sequence[float], run_reserve: float, total_reserve: float) -> Budget:
    run, total = (float(min(limit, _NO_LIMIT)) for limit in limits)
    run_target = max(run - run_reserve, 0.0)
    return Budget(
        run,
        run_target,
        total,
        total if total == _NO_LIMIT else max(total - total_reserve, 0.0),
        run_target / 2,
    )


class Planner:
    """`fine` halves the cells: four times the work, for routes that a sure map can use."""

    def __init__(
        self, settings: Settings, radio_map: RadioMap, motion: Motion, fine: bool = False
    ) -> None:
        self._settings, self._map, self._motion = settings, radio_map, motion
        self.full_caution = float(ndtri(1 - settings.safety.risk / 4))  # standard deviations
        # The headings flown are evenly spaced, which a lattice's moves are not when over eight.
        angles = np.linspace(0, math.tau, settings.learner.headings, endpoint=False)
        self.directions = np.column_stack([np.cos(angles), np.sin(angles)]).round(15)
        # A vehicle with inertia strays from its route, so it gets more room where there is any.
        margin, stray = settings.safety.margin, tracking_error(settings)
        x_min, y_min, x_max, y_max = settings.area
        size = (x_max - x_min) * (y_max - y_min)
        coarse = min(math.sqrt(size / _NODES), max(_COARSEST, math.sqrt(size / _MOST_NODES)))
        coarse = max(coarse, _FINEST)
        first = coarse / 2 if fine and 4 * size / coarse**2 <= 1.1 * _MOST_NODES else coarse
        for extra, cell in dict.fromkeys([(stray, first), (0.0, first), (0.0, coarse / 2)]):
            self._lay_lattice(settings.airspace.with_margin(margin + extra), cell)
            if self.is_connected:
                break

    def _lay_lattice(self, airspace: Airspace, cell: float) -> None:
        mission = self._settings.mission
        self.airspace, self._walls = airspace, airspace.walls()
        self.lattice = Lattice(airspace, mission.start, cell, self._settings.learner.headings)
        self.is_connected = False
        self.goal = np.array(mission.goal, dtype=float)
        if airspace.free.is_empty:
            return
        self.goal = airspace.nearest_free(mission.goal)
        if math.dist(self.goal, mission.goal) <= mission.goal_radius:
            covered = np.ones(len(self.lattice.points))
            budget = budget_for((0.0, 0.0), 0.0, 0.0)
            model = self._model(Outlook(100 * covered, covered, 0 * covered), 0.0, budget)
            start = airspace.nearest_free(mission.start)
            self.is_connected = self._reaches_goal(
                model, least_spent(model, *start, 0.0, 0.0, True)
            )

    def look(self) -> Job[Outlook]:
        return look(self._settings, self._map, self.lattice)

    def plan(
        self,
        outlook: Outlook,
        situation: Situation,
        caution: float,
        budget: Budget,
        goal: NDArray[np.float64] | None = None,
        sure: float | None = None,
    ) -> Job[Plan | None]:
        """Tables that lead to the goal within the budget, if the map at this caution has a way.

        Coverage counts as certain at the caution `sure`, by default the full one.
        """
        if not self.is_connected:
            return None
        model = self._model(outlook, caution, budget, sure)
        yield model.neighbours.size // 40 + model.chances.size // 50
        if goal is not None:
            model = model._replace(goal_x=float(goal[0]), goal_y=float(goal[1]))
        x, y = map(float, situation.position)
        least = []
        for spent, limit, resets in (
            (situation.outage, budget.run_limit, True),
            (situation.total_outage, budget.total_limit, False),
        ):
            if limit == _NO_LIMIT:
                least.append(np.zeros(len(model.spots)))
                continue
            spent = float(spent if resets else min(spent, limit))
            least.append(least_spent(model, x, y, spent, limit + double_q.TOLERANCE, resets))
            yield len(model.spots) * len(model.seconds) // 50
            if not self._reaches_goal(model, least[-1], limit + double_q.TOLERANCE / 2):
                return None
        # With two limits the entries multiply, so each gets fewer steps.
        steps = 16 if max(budget.run_limit, budget.total_limit) < _NO_LIMIT else 100
        double = self._settings.learner.double
        run_step, total_step = budget.run_limit / steps, budget.total_limit / steps
        queue = double_q.empty_queue()
        work = double_q.Sweep(x, y, least[0], least[1], run_step, total_step, queue, double)
        plan = Plan(model, double_q.empty_tables(len(model.spots)), caution)
        while True:
            unswept = double_q.sweep(model, plan.tables, work, _UPDATES)
            best = plan.route(situation).value
            if unswept >= best + _SLACK:
                return plan if best < math.inf else None
            yield _UPDATES * len(model.seconds) // 10

    def within_coverage(self, outlook: Outlook, situation: Situation) -> NDArray[np.bool_]:
        """The nodes that can be reached with hardly any outage expected."""
        model = self._model(outlook, 0.0, budget_for((0.0, 0.0), 0.0, 0.0))
        x, y = map(float, situation.position)
        return np.asarray(np.isfinite(least_spent(model, x, y, 0.0, 2.0, False)))

    def least_limits(self, outlook: Outlook, origin: NDArray[np.float64]) -> Job[list[float]]:
        """The least T1 and the least T2 at which the cautious view has a route, to 0.25 s."""
        model = self._model(outlook, self.full_caution, budget_for((0.0, 0.0), 0.0, 0.0))
        x, y = map(float, origin)
        near_goal = nodes_around(model, model.walls, model.goal_x, model.goal_y)
        total = least_spent(model, x, y, 0.0, _NO_LIMIT, False)[near_goal].min(initial=math.inf)
        low, high = 0.0, min(4 * total + 60, _NO_LIMIT)
        while high - low > 0.25:
            yield len(model.spots) * len(model.seconds) // 50
            middle = (low + high) / 2
            works = self._reaches_goal(model, least_spent(model, x, y, 0.0, middle, True), middle)
            low, high = (low, middle) if works else (middle, high)
        return [high if total < math.inf else math.inf, float(total)]

    def _model(
        self, outlook: Outlook, caution: float, budget: Budget, sure: float | None = None
    ) -> MoveModel:
        lattice = self.lattice
        offsets = lattice.cell * lattice.moves.astype(np.float64)
        seconds = self._motion.travel_times(offsets)
        margin, std = (values.reshape(len(lattice.x), -1) for values in outlook[:2])
        model = MoveModel(
            lattice.x,
            lattice.y,
            float(lattice.cell),
            lattice.neighbours,
            seconds,
            speed_facets(offsets / seconds[:, None]),
            make_spots(*outlook[:3], float(caution), self.full_caution if sure is None else sure),
            np.zeros(lattice.neighbours.shape, np.float32),
            make_chances(margin, std, outlook.ripple, float(caution)),
            self._walls,
            float(self.goal[0]),
            float(self.goal[1]),
            budget,
        )
        if budget.total_limit < _NO_LIMIT:
            book_outage(model, lattice.moves)
        return model

    def _reaches_goal(self, model: MoveModel, least: NDArray[np.float64], limit: float = 0) -> bool:
        return bool(
            (least[nodes_around(model, model.walls, model.goal_x, model.goal_y)] <= limit).any()
        )
