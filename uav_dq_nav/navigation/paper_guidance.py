"""Flies what Algorithm 1 says, on the level as heard. The paper has no map and no safety rule."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from uav_dq_nav.coverage.memory import Memory
from uav_dq_nav.coverage.radio_map import RadioMap
from uav_dq_nav.coverage.records import Floats
from uav_dq_nav.learning.paper_baseline.algorithm1 import Algorithm1, Situation
from uav_dq_nav.learning.way import Way
from uav_dq_nav.navigation.controller import Controller
from uav_dq_nav.navigation.guidance import coverage_of
from uav_dq_nav.navigation.listener import Listener
from uav_dq_nav.navigation.status import Coverage
from uav_dq_nav.scenario.declaration import Point
from uav_dq_nav.scenario.settings import Settings


class PaperGuidance:
    remark = reason_to_abort = ""
    headings = table_headings = shield_actions = 0
    _level = -np.inf

    def __init__(
        self,
        settings: Settings,
        seed: int,
        memory: Memory,
        listener: Listener,
        controller: Controller,
    ) -> None:
        self._settings, self._memory = settings, memory
        self._listener, self._controller = listener, controller
        self._rng = np.random.default_rng(seed)
        self._learner = Algorithm1(settings, self._rng, memory)
        self._has_begun = False  # an episode of Algorithm 1
        self._shown: tuple[int, Coverage] | None = None
        self._t = self._run = self._longest = self._total = 0.0

    def begin(self, t: float, position: Floats) -> None:
        self._t, self._run, self._longest, self._total = t, 0.0, 0.0, 0.0
        self.headings = self.table_headings = 0
        self._memory.measurements.prune()
        self._learner.begin(position[:2])
        self._has_begun = True

    def set_goal(self, goal: Point, explore: bool = True) -> None:
        """Algorithm 1 has weights for each goal, and every leg is an episode of its own."""
        if goal != self._learner.settings.mission.goal:
            settings = replace(self._settings, mission=replace(self._settings.mission, goal=goal))
            self._learner = Algorithm1(settings, self._rng, self._memory)
        self._has_begun = False

    def way_to(self, place: Point, position: Floats) -> Way | None:
        """It has no plan, so the straight line is all that is known."""
        return Way(math.dist(place, position[:2]) / self._settings.mission.v_max, 0.0, False)

    def carry(self, run: float, longest: float, total: float) -> None:
        self._t, self._run, self._longest, self._total = math.inf, run, longest, total

    def account(self, t: float, position: Floats, down_since: float) -> None:
        """As the paper counts: a step that ends in outage is all outage."""
        self._level = -np.inf if down_since <= t else self._listener.level
        is_out = self._level < self._settings.link.threshold
        lost, self._t = is_out * max(t - self._t, 0.0), t
        self._run, self._total = is_out * (self._run + lost), self._total + lost
        self._longest = max(self._longest, self._run)

    def steer(self, t: float, position: Floats, velocity: Floats, seconds_left: float) -> Floats:
        self.headings = self.table_headings = self.headings + 1
        if not self._has_begun:
            self._learner.begin(position[:2])
            self._has_begun = True
        controller = self._controller
        climb = controller.climb_to(position[2], self._settings.mission.altitude)
        wish = np.append(self._learner.act(self._situation(position)), climb)
        return controller.fenced(position, velocity, controller.reachable(wish))

    def end(self, position: Floats, arrived: bool) -> None:
        if self._has_begun:
            self._learner.end(self._situation(position), arrived)

    def counted(self) -> tuple[float, float, float]:
        return self._run, self._longest, self._total

    def plan(self) -> Floats:
        return np.empty((0, 3))

    def coverage(self, height: float) -> Coverage:
        """Only for show, so it is refitted only as the flights double."""
        stage = self._memory.flights.bit_length()
        if self._shown is None or self._shown[0] != stage:
            radio_map = RadioMap(self._settings, self._memory.measurements)
            self._shown = (stage, coverage_of(radio_map, self._settings.area, height))
        return self._shown[1]

    def _situation(self, position: Floats) -> Situation:
        return Situation(position[:2], self._level, self._run, self._total)
