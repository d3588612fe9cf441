"""How a flight treats unsure ground, and when it stops searching.

As in GoOSE (Turchetta, Berkenkamp and Krause, 2019), the plan is optimistic and each move is
pessimistic, so the drone measures only where a quicker route may lie.
"""

from __future__ import annotations

import math

from uav_dq_nav.coverage.memory import Memory
from uav_dq_nav.learning.move_model import Attitude
from uav_dq_nav.safety.shield import blind_seconds
from uav_dq_nav.scenario.declaration import Point
from uav_dq_nav.scenario.settings import Settings

_OPTIMISM, _OPTIMISM_DECAY = 0.2, 0.8  # standard deviations; at each arrival
_CAUTION = 0.4  # standard deviations
_PRICE = 7.0  # seconds, for each that the drone flies on before it hears of an outage
_PRICE_DECAY, _LEAST_PRICE = 0.65, 0.04
_PATIENCE = 20.0  # shortest moves' times without reaching a new node
_MOST_MISSIONS = 256  # whose arrivals the memory counts


class Exploration:
    def __init__(self, settings: Settings, memory: Memory, move_seconds: float) -> None:
        self._settings, self._arrivals = settings, memory.mission_flights
        self._patience = _PATIENCE * max(move_seconds, 1.0)
        self.begin()

    def begin(self) -> None:
        self._visited: set[int] = set()
        self._node, self._last_new = -1, math.inf

    def attitude(self, goal: Point, explores: bool = True) -> Attitude:
        """Until a flight has arrived, arriving is all that counts. Each arrival then lowers the
        price of outage, so that later flights try quicker routes."""
        settings, arrivals = self._settings, self._arrivals.get(self._mission(goal), 0)
        most = settings.learner.exploring_flights
        price = _PRICE * blind_seconds(settings) * math.isfinite(min(settings.link.limits))
        price *= max(_PRICE_DECAY ** min(arrivals, most), _LEAST_PRICE)
        if arrivals and settings.link.max_total_outage is not None:
            # A short cut that fails costs time under T1, but under T2 it costs the flight.
            return Attitude(-_CAUTION, price)
        is_hopeful = explores and arrivals < max(most, 1)
        return Attitude(_OPTIMISM * _OPTIMISM_DECAY**arrivals * is_hopeful, price)

    def count_arrival(self, goal: Point) -> None:
        mission = self._mission(goal)
        self._arrivals[mission] = self._arrivals.pop(mission, 0) + 1
        if len(self._arrivals) > _MOST_MISSIONS:
            del self._arrivals[next(iter(self._arrivals))]

    def visit(self, t: float, node: int) -> bool:
        """Note where the drone is, and say whether it has just come back to this node."""
        is_back = node in self._visited and node != self._node
        if node not in self._visited or t < self._last_new:
            self._last_new = t
        self._visited.add(node)
        self._node = node
        return is_back

    def has_stalled(self, t: float) -> bool:
        return t - self._last_new > self._patience

    def _mission(self, goal: Point) -> str:
        link = self._settings.link
        return " ".join(
            f"{n:g}" for n in (*self._settings.mission.start, *goal, link.threshold, *link.limits)
        )
