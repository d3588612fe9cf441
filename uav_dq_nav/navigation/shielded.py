"""Guidance by `dyna`: its radio map, its heading, and the shield's veto on that."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from uav_dq_nav.coverage.readings import Reading
from uav_dq_nav.learning.dyna import Dyna
from uav_dq_nav.learning.memory import Memory
from uav_dq_nav.learning.motion import Motion
from uav_dq_nav.learning.outage_risk import OutageRisk
from uav_dq_nav.learning.radio_map import RadioMap
from uav_dq_nav.learning.station_watch import StationWatch
from uav_dq_nav.navigation.guidance import Guidance, coverage_of, situation_at
from uav_dq_nav.navigation.ledger import Ledger
from uav_dq_nav.navigation.pilot import Pilot
from uav_dq_nav.navigation.shield import Shield
from uav_dq_nav.navigation.status import Coverage
from uav_dq_nav.scenario.settings import Settings


class ShieldedGuidance(Guidance):
    def __init__(
        self, settings: Settings, seed: int, memory: Memory, motion: Motion, pilot: Pilot
    ) -> None:
        self._map = RadioMap(settings, memory.measurements, seed)
        self._risk = OutageRisk(self._map, seed)
        self._watch = StationWatch(settings.link.quantity, memory.measurements, self._map)
        self._dyna = Dyna(settings, memory, self._map, self._risk, motion)
        self._shield = Shield(settings, self._map, self._risk, motion)
        super().__init__(settings, memory, pilot, self._dyna)

    def hear(self, x: float, y: float, readings: Sequence[Reading]) -> None:
        if self._watch.check(x, y, readings):
            self._dyna.notice_change()
        super().hear(x, y, readings)

    def begin(self, position: NDArray[np.float64] | None) -> None:
        self._shield.begin()
        super().begin(position)

    def account(self, now: float, position: NDArray[np.float64] | None, ledger: Ledger) -> None:
        self._map.absorb()
        ledger.advance(now, position, self._risk if self._map.fading.blurs_readings else None)
        self._dyna.strategy.progress.spent = ledger.worlds
        if position is not None:
            self._shield.observe(position, ledger)

    def steer(self, position: NDArray[np.float64], ledger: Ledger) -> NDArray[np.float64]:
        dyna, shield, pilot = self._dyna, self._shield, self._pilot
        if self.reason_to_abort:
            return pilot.reachable(np.zeros(2))
        wish = dyna.act(situation_at(position, ledger))
        route = dyna.route.points
        if not len(route):
            self.remark = "looking for a route"
            return self._fall_back(position, ledger)
        self.remark = "" if dyna.strategy.lookout is None else "measuring, to find a safe route"
        if dyna.scout is not None and dyna.scout.errand is not None:
            self.remark = dyna.scout.errand.remark
        if dyna.retrace.is_under_way:
            self.remark = "retracing an earlier flight"
        if self._settings.mission.max_accel is not None or dyna.scout is not None:
            wish = pilot.follow(np.vstack([position, route[1:]]))
        velocity = pilot.reachable(wish)
        if not self._settings.safety.shield or shield.allows(position, velocity, route, ledger):
            return velocity
        self.shield_actions += 1
        self.remark = "the way ahead is too risky"
        if ledger.is_hearing:
            dyna.notice_veto()
        step = math.hypot(*wish) * self._settings.mission.dt
        if 1 < (sure := shield.sure_distance(ledger)) < step:
            return pilot.reachable(wish * sure / step)
        return self._fall_back(position, ledger)

    def _fall_back(self, position: NDArray[np.float64], ledger: Ledger) -> NDArray[np.float64]:
        """Make for coverage and hold there, or give up once there."""
        line = self._shield.way_out(position, self._dyna.route.points, ledger)
        is_holding = np.ptp(line, axis=0).max() < 0.5
        if ledger.is_silent and ledger.outage_left == 0:
            self.reason_to_abort = "there are no signal reports, and the outage budget is spent"
        elif ledger.is_hearing and is_holding:
            self.reason_to_abort = self._dyna.strategy.reason_to_stop
        return self._pilot.reachable(self._pilot.follow(line))

    def plan(self) -> NDArray[np.float64]:
        return self._dyna.route.points

    def coverage(self) -> Coverage:
        return coverage_of(self._map, self._settings.area)
