"""Dyna double Q: learn a radio map from the reports, and the values by replaying moves on it."""

from __future__ import annotations

import dataclasses
import math

import numpy as np
from numpy.typing import NDArray

from uav_dq_nav.learning.learner import Situation
from uav_dq_nav.learning.memory import Memory
from uav_dq_nav.learning.motion import Motion, length_of
from uav_dq_nav.learning.outage_risk import OutageRisk
from uav_dq_nav.learning.patches import Patches
from uav_dq_nav.learning.planner import Job, Route, advance
from uav_dq_nav.learning.promises import Promises
from uav_dq_nav.learning.radio_map import RadioMap
from uav_dq_nav.learning.retrace import Retrace
from uav_dq_nav.learning.scout import Scout
from uav_dq_nav.learning.steering import Steering
from uav_dq_nav.learning.strategy import Strategy
from uav_dq_nav.scenario.settings import Settings

_WORK_A_STEP = 25_000  # rough microseconds, counted and never timed, so that runs repeat
_NEWS_A_PLAN = 6.0  # steps between plans over unknown ground; far more over known
_TABLES_PREFERRED = 1.02  # up to this many times the length of a track that has been flown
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
        self._patches: Patches | None = None
        self._promises = Promises()
        self._reset()

    def _reset(self) -> None:
        self.route = Route.none()  # from where the drone is
        self._job: Job[None] | None = None
        self._news = 0.0
        self._steering = Steering(self._motion, self._map.ground)
        self.scout: Scout | None = None  # while it flies in place of the tables
        self._is_exploring = False
        self._searching_steps = 0  # that are left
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
        self._read_route()
        if self._is_for_a_scout(has_arrived):
            may_explore = has_arrived and flown < self._settings.learner.exploring_flights
            # Scouting may end far from the goal, and the way there must still fit into the flight.
            spare = self._settings.flight_timeout - 2 * patience
            self._send_scout(may_explore, min(patience, max(spare, patience / 4)))

    def _is_for_a_scout(self, has_arrived: bool) -> bool:
        radio_map, limits = self._map, self._settings.link.limits
        if radio_map.ground.extent < 30:
            return False
        shortest_probe = 4 * self._settings.mission.dt + self._motion.reversing_delay
        if not shortest_probe < min(limits) < math.inf:
            return False
        # Under fading a hope cannot be tested on the way, and T2 never gives the time back.
        if radio_map.fading.blurs_readings and not (has_arrived and limits[1] == math.inf):
            return False
        return radio_map.is_patchy and radio_map.masts is None

    def _send_scout(self, may_explore: bool, patience: float) -> None:
        parts, strategy = (self._settings, self._map, self._motion), self.strategy
        self._patches = self._patches or Patches(*parts, strategy.fine_planner)
        self._patches.begin()
        self.retrace.shorten(self._patches.lattice, self._patches.is_sure)
        if self.retrace.is_under_way:
            return
        scout = Scout(*parts, self._patches, strategy.progress.situation)
        self._promises.judge(flown := self.retrace.length)
        planned = self._promises.believed(strategy.known_length(self.route))
        scout.begin(min(planned, flown), self._promises, may_explore, patience)
        if scout.errand is not None:
            self.scout, self._is_exploring = scout, scout.errand.explores
            self.route = Route.none()._replace(points=scout.line)
        elif _TABLES_PREFERRED * flown < planned:
            self.retrace.set_out()
        elif planned < math.inf:
            self._promises.make(planned)

    def _recall_scout(self, is_tired: bool) -> None:
        self.scout = None
        self.strategy.take_over(self._is_exploring, is_tired)
        self._start_again()

    def act(self, situation: Situation) -> NDArray[np.float64]:
        strategy = self.strategy
        # Under fading even the past is unsure, and the shield will count it cautiously.
        run = strategy.progress.spent.likely_worst_run(self._settings.safety.risk / 2)
        strategy.progress.situation = on_lattice = dataclasses.replace(
            situation, position=self._on_the_lattice(situation.position), outage=run
        )
        self.retrace.notice(situation)
        if self.retrace.is_under_way:
            self.route = Route.none()._replace(points=self.retrace.line(situation.position))
            offset = self.route.points[1] - situation.position
            return self._motion.velocity_over(offset, math.hypot(*offset))
        if self.scout is not None:
            self.scout.think(on_lattice, _WORK_A_STEP)
            self.route = Route.none()._replace(points=self.scout.line)
            if self.scout.errand is None:
                # The scout reckons on turning round at top speed, so the tables may yet do better.
                has_tried_all = self._is_exploring or self._settings.mission.max_accel is None
                self._recall_scout(is_tired=has_tried_all and situation.outage == 0)
                self.retrace.set_out()
            return np.zeros(2)  # it is the line that is flown
        self._count_step()
        if strategy.notice_position(situation.position):
            self._start_again()
        self._think()
        if strategy.plan is None or not len(self.route.points):
            self._steering.heading = -1
            return np.zeros(2)
        return self._steering.velocity(
            strategy.planner,
            strategy.plan,
            self.route,
            situation.position,
            on_lattice,
        )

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
        self._promises = Promises()
        if self.scout is not None:
            self._recall_scout(is_tired=False)
        self._start_again()

    def notice_veto(self) -> None:
        if self.retrace.is_under_way:
            self.retrace.forget()
            self._start_again()
        elif self.scout is not None:
            self.scout.notice_veto()
        elif self.strategy.notice_veto(self.route):
            self._start_again()

    def _count_step(self) -> None:
        strategy = self.strategy
        self._searching_steps -= 1
        strategy.is_tired |= self._searching_steps < 0
        if not strategy.is_stuck:
            self._watch_progress()

    def _watch_progress(self) -> None:
        """A flight that neither nears the goal nor learns grows tired, and then gives up."""
        strategy, points = self.strategy, self.route.points
        left = length_of(points)
        self._stalled += self._settings.mission.dt
        is_learning = len(self._map.bins) > self._bins + 4 or self._map.fading.blurs_readings
        if left < self._least_left - self._motion.step or (is_learning and not strategy.is_tired):
            self._least_left, self._stalled, self._bins = left, 0.0, len(self._map.bins)
        if self._stalled > _LONGEST_STALL / self._settings.mission.v_max:
            strategy.is_stuck, strategy.is_tired, strategy.lookout = strategy.is_tired, True, None
            self._least_left, self._stalled = math.inf, 0.0
            self._start_again()

    def _start_again(self) -> None:
        self._job, self._news, self._steering.on_route = None, _NEWS_A_PLAN, 0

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
        self._job = advance(self._job, _WORK_A_STEP)[0]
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
        plan, situation = self.strategy.plan, self.strategy.progress.situation
        self.route = plan.route(situation, self._steering.heading) if plan else Route.none()
