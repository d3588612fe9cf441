"""Flies `dyna`: keeps its map and ledger up to date, and decides when a flight gives up."""

from __future__ import annotations

import math

import numpy as np

from uav_dq_nav.coverage.memory import Memory
from uav_dq_nav.coverage.radio_map import RadioMap
from uav_dq_nav.coverage.records import Floats
from uav_dq_nav.learning.agent import Agent
from uav_dq_nav.learning.way import Way
from uav_dq_nav.navigation.controller import Controller
from uav_dq_nav.navigation.listener import Listener
from uav_dq_nav.navigation.status import Coverage
from uav_dq_nav.safety.ledger import Ledger
from uav_dq_nav.scenario.declaration import Point
from uav_dq_nav.scenario.settings import Settings


class DynaGuidance:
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
        self._map = RadioMap(settings, memory.measurements, seed)
        self.ledger = Ledger(settings, self._map, seed)
        self._agent = Agent(settings, memory, self._map, self.ledger, controller, seed)
        self._reset()

    def begin(self, t: float, position: Floats) -> None:
        self._memory.measurements.prune()
        self._map.reload(self._listener.date(t))
        self.ledger.begin()
        self._agent.begin()
        self._reset()

    def set_goal(self, goal: Point, explore: bool = True) -> None:
        """Idle or in flight. It keeps the ledger, and takes back a decision to give up."""
        self._agent.set_goal(goal, explore)
        self._giving_up = self.reason_to_abort = ""

    def way_to(self, place: Point, position: Floats) -> Way | None:
        return self._agent.way_to(place, position)

    def carry(self, run: float, longest: float, total: float) -> None:
        self.ledger.begin(run, longest, total)

    def give_up(self, reason: str) -> None:
        """Fly to coverage, hold there, and then set `reason_to_abort`."""
        self._giving_up = self._giving_up or reason

    def account(self, t: float, position: Floats, down_since: float) -> None:
        self._agent.learn(self._map.update())
        self.ledger.delay_std = self._listener.delay.std
        is_heard = self._listener.level >= self._settings.link.threshold
        self.ledger.advance(t, position, down_since, is_heard)

    def steer(self, t: float, position: Floats, velocity: Floats, seconds_left: float) -> Floats:
        agent, limits = self._agent, self._settings.link.limits
        self.remark = self._giving_up
        is_silent = self._listener.is_silent(t)
        if is_silent and min(limits) < math.inf:
            run, _, total = self.counted()
            if run >= limits[0] or total >= limits[1]:
                self.give_up("there are no signal reports, and the outage budget is spent")
        elif not self._giving_up:
            choice = agent.act(t, position, velocity, seconds_left)
            self.headings += choice.is_heading
            self.table_headings += choice.by_tables
            self.shield_actions += choice.was_refused
            self.remark = choice.remark
            self.give_up(agent.reason_to_give_up(t, choice.was_refused))
            return choice.velocity
        return self.retreat(position, velocity, is_silent)

    def retreat(self, position: Floats, velocity: Floats, is_silent: bool) -> Floats:
        """The velocity towards the safest coverage near by; zero once there."""
        if is_silent and self._listener.last_covered is not None:
            # The map does not know of a hole in which the modem says nothing.
            place = np.array(self._listener.last_covered)
            command = self._controller.towards(position, velocity, place, place[:2])
        else:
            command = self._agent.retreat(position, velocity)
        if np.hypot(*command[:2]) < 0.5:
            self.reason_to_abort = self._giving_up
        return command

    def end(self, position: Floats, arrived: bool) -> None:
        self._agent.end(arrived)

    def counted(self) -> tuple[float, float, float]:
        return self.ledger.counted()

    def plan(self) -> Floats:
        return self._agent.plan()

    def coverage(self, height: float) -> Coverage:
        return Coverage(*self._agent.map.outage_chances(height))

    def _reset(self) -> None:
        self.remark = self.reason_to_abort = self._giving_up = ""
        self.headings = self.table_headings = self.shield_actions = 0
