"""How optimistic a flight is about unmeasured ground, and when it stops searching.

As in GoOSE (Turchetta, Berkenkamp and Krause, 2019), the plan is optimistic and each move is
pessimistic, so the drone measures only where a quicker route may lie.
"""

from __future__ import annotations

from uav_dq_nav.coverage.memory import Memory
from uav_dq_nav.scenario.declaration import Point
from uav_dq_nav.scenario.settings import Settings

_OPTIMISM = 0.2  # standard deviations, until a flight has arrived
_DECAY = 0.8  # for each flight that has
_PATIENCE = 20.0  # shortest moves' times without reaching a new node
_MOST_MISSIONS = 256  # whose arrivals the memory counts


class Exploration:
    def __init__(self, settings: Settings, memory: Memory, move_seconds: float) -> None:
        self._settings, self._arrivals = settings, memory.mission_flights
        self._patience = _PATIENCE * max(move_seconds, 1.0)
        self.begin()

    def begin(self) -> None:
        self._visited: set[int] = set()
        self._node, self._last_new = -1, float("inf")

    def optimism(self, goal: Point) -> float:
        arrivals = self._arrivals.get(self._mission(goal), 0)
        is_exploring = arrivals < max(self._settings.learner.exploring_flights, 1)
        return _OPTIMISM * _DECAY**arrivals * is_exploring

    def price(self, goal: Point) -> float:
        arrivals = self._arrivals.get(self._mission(goal), 0)
        price = 25.0 if self._settings.link.max_total_outage is not None else 4.0
        return price * max(0.65**arrivals, 0.08)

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
