"""Scores a flight from its true track and the true channel, whatever the navigator believed."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from uav_dq_nav.scenario.airspace import Airspace
from uav_dq_nav.scenario.declaration import Point
from uav_dq_nav.scenario.settings import Link, Settings
from uav_dq_nav.simulation.channels.channel import Channel
from uav_dq_nav.simulation.outages import sampled, track_outages
from uav_dq_nav.simulation.vehicles.battery import Battery

ROUNDING = 1e-6  # seconds or metres
# No vehicle holds a height or a speed exactly.
_HEIGHT_TOLERANCE, _CLIMB_TOLERANCE = 1.0, 1.01  # metres; a factor


class Claims(NamedTuple):
    """What the navigator's `Status` says at the end of a flight."""

    phase: str
    reason: str
    goal: Point
    longest_outage: float
    total_outage: float
    shield_actions: int
    headings: int
    table_headings: int


@dataclass(frozen=True, eq=False)
class FlightResult:
    flight: int  # counted from 1
    outcome: str  # arrived, returned, aborted or timeout
    reason: str
    time: float
    time_to_centre: float  # with the distance still left to the goal's centre, at v_max
    longest_outage: float
    total_outage: float
    within_limits: bool
    entered_zone: bool  # or left the area
    step_ms_p99: float
    shield_actions: int
    track: NDArray[np.float64] = field(repr=False)  # rows of t, x, y
    level: NDArray[np.float64] = field(repr=False)  # the true local mean at each row
    outages: NDArray[np.float64] = field(repr=False)  # rows of from, to, in seconds
    z: NDArray[np.float64] = field(repr=False)  # the height at each row of the track
    goal_changed: bool = False  # at run time, so the mission's optimum is no yardstick
    left_range: bool = False  # this and the next need `mission.altitude_range`
    too_steep: bool = False  # up or down faster than `mission.climb_rate`
    battery_left: float | None = None  # a share; this and the next need `mission.endurance`
    spent_reserve: bool = False
    # The navigator's own figures, where one flew.
    counted_longest_outage: float | None = None
    counted_total_outage: float | None = None
    headings: int | None = None  # decisions at which a heading was flown
    table_headings: int | None = None  # those of them that the Q tables chose

    @property
    def faults(self) -> list[str]:
        """Each rule that the flight broke, in words."""
        rules = {
            "broke an outage limit": not self.within_limits,
            "entered a no-fly zone or left the area": self.entered_zone,
            "left the altitude range": self.left_range,
            "passed the climb rate": self.too_steep,
            "spent the battery's reserve": self.spent_reserve,
        }
        return [fault for fault, broken in rules.items() if broken]

    @property
    def valid(self) -> bool:
        return self.outcome == "arrived" and not self.faults


def within_limits(link: Link, longest_outage: float, total_outage: float) -> bool:
    return max(longest_outage - link.limits[0], total_outage - link.limits[1]) <= ROUNDING


def gap(result: FlightResult, best: float) -> float:
    """How much longer than `best` seconds a flight took, as a share. Infinite unless valid."""
    if not result.valid or result.goal_changed:
        return math.inf
    return result.time_to_centre / best - 1 if best > 0 else 0.0


def enters_zone(settings: Settings, rows: NDArray[np.float64]) -> bool:
    """Whether rows of `t, x, y, z` pass through a zone, at its heights, or leave the area."""
    limits = np.unique(list(settings.zone_heights.values()))
    places = (sampled(rows) if len(limits) else rows)[:, 1:]
    z = places[:, 2].clip(*settings.mission.heights)
    band = np.searchsorted(limits, z, "left") + np.searchsorted(limits, z, "right")
    firsts = np.flatnonzero(np.diff(band, prepend=-1)).tolist()
    for first, last in zip(firsts, [*firsts[1:], len(z)], strict=True):
        airspace = _without_margin(settings.airspace_between(z[first], z[first]))
        if not airspace.allows(*places[first : last + 1, :2]):
            return True
    return False


@lru_cache(maxsize=16)
def _without_margin(airspace: Airspace) -> Airspace:
    return airspace.with_margin(0)


class Judge:
    def __init__(
        self, settings: Settings, channel: Channel, battery: Battery | None = None
    ) -> None:
        self._settings, self._channel, self._battery = settings, channel, battery

    def judge(
        self,
        track: ArrayLike,
        flight: int = 1,
        outcome: str = "arrived",
        reason: str = "",
        goal: Point | None = None,
    ) -> FlightResult:
        """`track` has rows of `t, x, y, z`, or of `t, x, y` at `mission.altitude`.

        The outcome is the pilot's claim; `arrived` and `returned` are checked. `goal` is where
        the flight was last sent, by default the mission's.
        """
        mission, link = self._settings.mission, self._settings.link
        rows = np.array(track, dtype=float)
        if rows.shape[1] == 3:
            rows = np.column_stack([rows, np.full(len(rows), mission.altitude)])
        goal = goal or mission.goal
        left = math.dist(rows[-1, 1:3], goal)
        ends = {
            "arrived": ("the goal", goal),
            "returned": ("home", (rows[0, 1], rows[0, 2])),
        }
        if outcome in ends:
            name, end = ends[outcome]
            if (miss := math.dist(rows[-1, 1:3], end)) > mission.goal_radius + ROUNDING:
                reason = f"stopped {miss:.1f} m from {name}, believing that it had {outcome}"
                outcome = "aborted"
        outages = track_outages(self._channel, link.threshold, rows, flight)
        durations = outages[:, 1] - outages[:, 0]
        longest, total = float(durations.max(initial=0)), float(durations.sum())
        time = float(rows[-1, 0] - rows[0, 0])
        return FlightResult(
            flight=flight,
            outcome=outcome,
            reason=reason,
            time=time,
            time_to_centre=time + left / mission.v_max,
            longest_outage=longest,
            total_outage=total,
            within_limits=within_limits(link, longest, total),
            entered_zone=enters_zone(self._settings, rows),
            step_ms_p99=0.0,
            shield_actions=0,
            track=rows[:, :3].copy(),
            level=self._channel.mean_level(rows[:, 1:], flight),
            outages=outages,
            z=rows[:, 3].copy(),
            goal_changed=math.dist(goal, mission.goal) > ROUNDING,
            left_range=self._leaves_range(rows),
            too_steep=self._is_too_steep(rows),
            battery_left=self._battery.left(time) if self._battery else None,
            spent_reserve=self.spends_reserve(time),
        )

    def spends_reserve(self, time: float) -> bool:
        """Whether a flight of this length goes into the battery's reserve."""
        usable = 1 - self._settings.safety.battery_reserve
        return self._battery is not None and time > usable * self._battery.endurance + ROUNDING

    def judge_navigator(
        self, track: ArrayLike, flight: int, claims: Claims, step_ms: Sequence[float]
    ) -> FlightResult:
        return replace(
            self.judge(track, flight, claims.phase, claims.reason, claims.goal),
            step_ms_p99=float(np.percentile(step_ms, 99)),
            shield_actions=claims.shield_actions,
            counted_longest_outage=claims.longest_outage,
            counted_total_outage=claims.total_outage,
            headings=claims.headings,
            table_headings=claims.table_headings,
        )

    def _leaves_range(self, rows: NDArray[np.float64]) -> bool:
        heights = self._settings.mission.altitude_range
        z = rows[:, 3]
        return bool(heights and np.abs(z - z.clip(*heights)).max() > _HEIGHT_TOLERANCE)

    def _is_too_steep(self, rows: NDArray[np.float64]) -> bool:
        mission = self._settings.mission
        allowed = _CLIMB_TOLERANCE * mission.climb_rate * np.diff(rows[:, 0]) + ROUNDING
        return bool(mission.altitude_range and (np.abs(np.diff(rows[:, 3])) > allowed).any())
