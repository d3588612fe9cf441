"""Dyna double Q: learn a radio map from the reports, and the values by replaying moves on it."""

from __future__ import annotations

import dataclasses
import math
from collections import deque

import numpy as np
from numpy.typing import NDArray

from uav_dq_nav.learning.learner import Situation
from uav_dq_nav.learning.memory import Memory
from uav_dq_nav.learning.motion import Motion, distances_along
from uav_dq_nav.learning.outage_risk import OutageRisk
from uav_dq_nav.learning.planner import Job, Plan, Route
from uav_dq_nav.learning.policy import equally_good
from uav_dq_nav.learning.radio_map import RadioMap
from uav_dq_nav.learning.retrace import Retrace
from uav_dq_nav.learning.strategy import Strategy
from uav_dq_nav.scenario.settings import Settings

_WORK_A_STEP = 25_000  # rough microseconds, counted and never timed, so that runs repeat
_NEWS_A_PLAN = 6.0  # steps between plans over unknown ground; far more over known
_MISSIONS_REMEMBERED = 100
_LONGEST_STALL = 500.0  # metres that could have been flown


class Dyna:
    def __init__(
        self,
        settings: Settings,
        memory: Memory,
        radio_map: RadioMap,
        risk: OutageRisk,
        motion: Motion,
    ) -> None:
        self._settings, self._memory, self._map, self._motion = settings, memory, radio_map, motion
        self.strategy = Strategy(settings, radio_map, risk, motion)
        mission, link = settings.mission, settings.link
        self._mission = f"{mission.start} {mission.goal} {link.threshold:g} {link.limits}"
        self.retrace = Retrace(settings, memory.tracks, self._mission)
        self._is_fitted = False
        self._reset()

    def _reset(self) -> None:
        self.route = Route.none()  # by the tables as they stand, from where the drone is
        self._job: Job[None] | None = None
        self._news = 0.0
        self._heading = -1
        self._recent: deque[NDArray[np.float64]] = deque(maxlen=12)
        self._on_route = 0  # steps for which to keep to the route itself
        self._route_ahead = self.route.points  # as it was when they began
        self._searching_steps = self._scouting_steps = 0  # that are left
        self._least_left, self._stalled = math.inf, 0.0  # metres to go; seconds since it was less
        self._bins = 0  # measured by then

    def begin(self, position: NDArray[np.float64]) -> None:
        self._reset()
        self._map.absorb()
        if self._is_fitted:
            self._map.fit(rounds=2)
        else:
            self._map.fit()
        self._is_fitted = True
        flights = self._memory.mission_flights
        flown, has_arrived = flights.get(self._mission, 0), f"{self._mission} arrived" in flights
        self.strategy.begin(self._on_the_lattice(position), flown, has_arrived)
        self.retrace.begin(position, flown >= self._settings.learner.exploring_flights)
        mission = self._settings.mission
        straight = math.dist(position, mission.goal) / mission.v_max
        patience = min(3 * straight + 1500 / mission.v_max, 0.7 * self._settings.flight_timeout)
        self._searching_steps = math.ceil(patience / mission.dt)
        # Scouting may end far from the goal, and the way there must still fit into the flight.
        spare = self._settings.flight_timeout - 2 * patience
        self._scouting_steps = math.ceil(min(patience, max(spare, patience / 4)) / mission.dt)
        self._read_route()

    def act(self, situation: Situation) -> NDArray[np.float64]:
        strategy = self.strategy
        # Under fading even the past is unsure, and the shield will count it cautiously.
        run = strategy.progress.spent.likely_worst_run(self._settings.safety.risk / 2)
        strategy.progress.situation = dataclasses.replace(
            situation, position=self._on_the_lattice(situation.position), outage=run
        )
        self.retrace.notice(situation)
        if self.retrace.is_under_way:
            self.route = Route.none()._replace(points=self.retrace.line(situation.position))
            offset = self.route.points[1] - situation.position
            return self._step_along(offset, math.hypot(*offset))
        self._count_step()
        if strategy.notice_position(situation.position):
            self._start_again()
        self._think()
        if strategy.plan is None or not len(self.route.points):
            self._heading = -1
            return np.zeros(2)
        return self._velocity(strategy.plan, situation.position)

    def end(self, situation: Situation, arrived: bool) -> None:
        self.retrace.end(situation, arrived, self.strategy.has_failed)
        flights = self._memory.mission_flights
        if not arrived and f"{self._mission} arrived" in flights:
            self.strategy.notice_failure()
        for key in (self._mission, f"{self._mission} arrived")[: 1 + arrived]:
            flights[key] = flights.pop(key, 0) + 1
        while len(flights) > 2 * _MISSIONS_REMEMBERED:
            del flights[next(iter(flights))]
        self._reset()

    def notice_change(self) -> None:
        """The network is not what it was: plan anew, and explore again if that is worthwhile."""
        self._map.read_again()
        # Its arrivals stay counted, or it would not look for short cuts until the next one.
        self._memory.mission_flights.pop(self._mission, None)
        self.retrace.forget()
        self._start_again()

    def notice_veto(self) -> None:
        if self.retrace.is_under_way:
            self.retrace.forget()
            self._start_again()
        elif self.strategy.notice_veto(self.route):
            self._start_again()

    def _count_step(self) -> None:
        strategy = self.strategy
        if strategy.is_scouting:
            self._scouting_steps -= 1
            if self._scouting_steps < 0:
                strategy.stop_scouting()
                self._start_again()
            return
        self._searching_steps -= 1
        strategy.is_tired |= self._searching_steps < 0
        if not strategy.is_stuck:
            self._watch_progress()

    def _watch_progress(self) -> None:
        """A flight that neither nears the goal nor learns grows tired, and then gives up."""
        strategy, points = self.strategy, self.route.points
        left = distances_along(points)[-1] if len(points) else math.inf
        self._stalled += self._settings.mission.dt
        is_learning = len(self._map.bins) > self._bins + 4 or self._map.fading.blurs_readings
        if left < self._least_left - self._motion.step or (is_learning and not strategy.is_tired):
            self._least_left, self._stalled, self._bins = left, 0.0, len(self._map.bins)
        if self._stalled > _LONGEST_STALL / self._settings.mission.v_max:
            strategy.is_stuck, strategy.is_tired, strategy.lookout = strategy.is_tired, True, None
            self._least_left, self._stalled = math.inf, 0.0
            self._start_again()

    def _start_again(self) -> None:
        self._job, self._news, self._on_route = None, _NEWS_A_PLAN, 0

    def _on_the_lattice(self, position: NDArray[np.float64]) -> NDArray[np.float64]:
        """The lattice keeps extra room for straying, which the drone may be using."""
        airspace = self.strategy.planner.airspace
        is_off = not (airspace.allows(position) or airspace.free.is_empty)
        return airspace.nearest_free(position) if is_off else position

    def _think(self) -> None:
        """Do one step's share of replanning. Until it is done, the old tables are flown."""
        self._read_route()
        if self._job is None:
            self._news += self._news_of_a_step()
            if self._news >= _NEWS_A_PLAN:
                self._job, self._news = self.strategy.replan(), 0.0
        if self._job is None:
            return
        work = 0
        for done in self._job:
            work += done
            if work >= _WORK_A_STEP:
                break
        else:
            self._job = None
        self._read_route()

    def _news_of_a_step(self) -> float:
        """The less sure the map is of the route, the more each step teaches."""
        if not len(self.route.points):
            return _NEWS_A_PLAN
        if self.strategy.plan and self.strategy.plan.caution < 0:
            return 1.5 if self._map.ground.extent < 250 else 1.0
        std = self._map.predict(self.route.points[:: 1 + len(self.route.points) // 6]).std
        return min(max(float(std.mean()) / 2, 0.04), 1.0)

    def _read_route(self) -> None:
        plan = self.strategy.plan
        self.route = (
            plan.route(self.strategy.progress.situation, self._heading) if plan else Route.none()
        )

    def _is_circling(self, next_position: NDArray[np.float64]) -> bool:
        return any(
            math.dist(next_position, past) < 0.8 * self._motion.step for past in self._recent
        )

    def _velocity(self, plan: Plan, position: NDArray[np.float64]) -> NDArray[np.float64]:
        """The best heading by the mean of the two estimates; the present one if it is as good."""
        dt, v_max, step = self._settings.mission.dt, self._settings.mission.v_max, self._motion.step
        goal, directions = self.route.points[-1], self.strategy.planner.directions
        if math.dist(position, goal) <= step and self.strategy.planner.airspace.allows(
            position, goal
        ):
            return np.asarray((goal - position) / dt)
        steps, situation = step * directions, self.strategy.progress.situation
        values = plan.heading_values(situation, steps, self._motion.travel_times(steps))
        # Between nodes the values are approximate, and can have a dip to circle in for ever.
        if not self._on_route and self._is_circling(position + steps[values.argmin()]):
            self._on_route, self._route_ahead = 6, self.route.points
        self._recent.append(position)
        if self._on_route:
            self._on_route -= 1
            return self._along_the_route(position)
        if (line := self._map.ground.only_line) is not None:
            # From a straight track, no station can be told from its mirror image.
            values += 2 * dt * (abs(directions @ line) > 0.8)
        best = int(values.argmin())
        tie = equally_good(len(directions)) * dt
        if self._heading < 0 or values[self._heading] > values[best] + tie:
            self._heading = best
        if values[best] < self.route.value + 8 * dt:
            return np.asarray(v_max * directions[self._heading])
        self._route_ahead = self.route.points  # no whole step will do, as in a narrow passage
        return self._along_the_route(position)

    def _along_the_route(self, position: NDArray[np.float64]) -> NDArray[np.float64]:
        """A step along the greedy route, or as far as its next node if that would cut a corner."""
        self._heading = -1
        offsets = self._route_ahead - position
        distances = np.hypot(*offsets.T)
        # A route may begin by stepping back onto the lattice, which must not hold the drone there.
        aim = np.argmax(distances >= min(self._motion.step, distances[-1]))
        if not self.strategy.planner.airspace.allows(position, self._route_ahead[aim]):
            aim = np.argmax(distances > 1e-6)
        self._route_ahead = self._route_ahead[aim:]
        return self._step_along(offsets[aim], distances[aim])

    def _step_along(self, offset: NDArray[np.float64], length: float) -> NDArray[np.float64]:
        """The velocity that covers `offset` by the next decision, or as much as v_max allows."""
        mission = self._settings.mission
        return np.asarray(offset / max(mission.dt, length / mission.v_max))
