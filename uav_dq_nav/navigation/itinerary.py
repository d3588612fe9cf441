"""Where a flight is going and why: to the goal or home, paused or not, and how it ended."""

from __future__ import annotations

from uav_dq_nav.navigation.status import Phase, State
from uav_dq_nav.scenario.declaration import Point


class Itinerary:
    """A flight has legs: to each goal in turn, and home. Each leg has its own time limit."""

    def __init__(self, goal: Point) -> None:
        self.goal = goal
        self.home: Point | None = None  # where the flight began; unknown until it has a pose
        self.state = State.IDLE
        self.is_paused = False
        self.why_returning = ""  # empty on the way to the goal
        self.why_ended = ""
        self.leg_seconds = 0.0  # pauses left out
        self.seconds = 0.0  # of all legs
        self._steered_at: float | None = None
        self._is_home = False

    @property
    def is_under_way(self) -> bool:
        return self.state is State.FLYING

    @property
    def is_steering(self) -> bool:
        return self.is_under_way and not self.is_paused

    @property
    def is_there(self) -> bool:
        return self.phase in (Phase.ARRIVED, Phase.RETURNED)

    @property
    def destination(self) -> Point:
        return self.home if self.why_returning and self.home is not None else self.goal

    @property
    def phase(self) -> Phase:
        if self.is_paused:
            return Phase.PAUSED
        if self.is_under_way and self.why_returning:
            return Phase.RETURNING
        return Phase.RETURNED if self._is_home else Phase(self.state.value)

    def begin(self) -> None:
        self.home, self.seconds = None, 0.0
        self._begin_leg("")

    def advance(self, t: float) -> None:
        """At each decision of a flight, on a clock that never goes back."""
        if self.is_steering and self._steered_at is not None:
            self.leg_seconds += t - self._steered_at
            self.seconds += t - self._steered_at
        self._steered_at = t if self.is_steering else None

    def time_limit(self, timeout: float) -> float:
        """Of this leg. The way home may take twice as long as the way out, whatever `timeout`."""
        return (
            max(timeout, 2 * (self.seconds - self.leg_seconds)) if self.why_returning else timeout
        )

    def redirect(self, goal: Point) -> None:
        """A new goal ends a return, but neither a pause nor the time between two flights."""
        self.goal = goal
        if self.is_under_way:
            self.why_returning, self.leg_seconds = "", 0.0

    def turn_home(self, cause: str) -> None:
        self._begin_leg(cause)

    def arrive(self) -> None:
        if self.why_returning:
            self.end(State.ABORTED, f"returned home: {self.why_returning}")
            self._is_home = True
        else:
            self.end(State.ARRIVED, "")

    def end(self, state: State, reason: str) -> None:
        self.state, self.why_ended, self.why_returning = state, reason, ""
        self.is_paused = self._is_home = False

    def reason(self, remark: str) -> str:
        """For the status. `remark` tells why the drone is not following its plan."""
        if not self.is_under_way:
            return self.why_ended
        parts = ["paused" * self.is_paused, remark]
        if self.why_returning:
            parts.insert(1, f"returning home: {self.why_returning}")
        return "; ".join(part for part in parts if part)

    def _begin_leg(self, why_returning: str) -> None:
        self.state, self.why_returning, self.why_ended = State.FLYING, why_returning, ""
        self.is_paused = self._is_home = False
        self.leg_seconds, self._steered_at = 0.0, None
