"""A learner, with what it needs around it to steer a flight."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from uav_dq_nav.coverage.readings import Reading
from uav_dq_nav.learning.learner import Learner, Situation
from uav_dq_nav.learning.memory import Memory
from uav_dq_nav.learning.radio_map import RadioMap, fit_radio_map
from uav_dq_nav.navigation.ledger import Ledger
from uav_dq_nav.navigation.pilot import Pilot
from uav_dq_nav.navigation.status import Coverage, State
from uav_dq_nav.scenario.settings import Settings

_COVERAGE_CELLS = 10_000


class Guidance:
    """Flies what the learner says, on the outage as heard. This is all that the paper has."""

    def __init__(self, settings: Settings, memory: Memory, pilot: Pilot, learner: Learner) -> None:
        self.shield_actions = 0
        self.remark = ""  # why the drone is not following its plan
        self.reason_to_abort = ""
        self._settings, self._memory, self._pilot, self._learner = settings, memory, pilot, learner
        self._shown: tuple[int, Coverage] | None = None

    def hear(self, x: float, y: float, readings: Sequence[Reading]) -> None:
        self._memory.measurements.add_report(x, y, readings)

    def begin(self, position: NDArray[np.float64] | None) -> None:
        self.shield_actions, self.remark, self.reason_to_abort = 0, "", ""
        self._learner.begin(self._or_start(position))

    def account(self, now: float, position: NDArray[np.float64] | None, ledger: Ledger) -> None:
        ledger.advance(now, position, None)

    def steer(self, position: NDArray[np.float64], ledger: Ledger) -> NDArray[np.float64]:
        return self._pilot.reachable(self._learner.act(situation_at(position, ledger)))

    def end(self, position: NDArray[np.float64] | None, ledger: Ledger, state: State) -> None:
        self._learner.end(situation_at(self._or_start(position), ledger), state is State.ARRIVED)

    def plan(self) -> NDArray[np.float64]:
        return np.empty((0, 2))

    def coverage(self) -> Coverage:
        """Only for show, since this learner has no map: refitted as the flights double."""
        stage = self._memory.flights.bit_length()
        if self._shown is None or self._shown[0] != stage:
            radio_map = fit_radio_map(self._settings, self._memory.measurements)
            self._shown = (stage, coverage_of(radio_map, self._settings.area))
        return self._shown[1]

    def _or_start(self, position: NDArray[np.float64] | None) -> NDArray[np.float64]:
        return np.array(self._settings.mission.start, float) if position is None else position


def situation_at(position: NDArray[np.float64], ledger: Ledger) -> Situation:
    level = -math.inf if ledger.is_silent else ledger.level
    return Situation(position, level, ledger.outage, ledger.total_outage)


def coverage_of(radio_map: RadioMap, area: Sequence[float]) -> Coverage:
    x_min, y_min, x_max, y_max = area
    cell = math.sqrt((x_max - x_min) * (y_max - y_min) / _COVERAGE_CELLS)
    x, y = np.arange(x_min + cell / 2, x_max, cell), np.arange(y_min + cell / 2, y_max, cell)
    points = np.stack(np.meshgrid(x, y, indexing="ij"), -1)
    return Coverage(x, y, 1 - radio_map.predict(points, cell).p_covered.reshape(len(x), len(y)))
