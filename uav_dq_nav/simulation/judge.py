"""Scores a flight from its true track and the true channel, whatever the navigator believed."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike, NDArray

from uav_dq_nav.scenario.settings import Link, Settings
from uav_dq_nav.simulation.channels.channel import Channel
from uav_dq_nav.simulation.outages import track_outages

ROUNDING = 1e-6  # seconds or metres


@dataclass(frozen=True, eq=False)
class FlightResult:
    flight: int  # counted from 1
    outcome: str  # arrived, aborted or timeout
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

    @property
    def valid(self) -> bool:
        return self.outcome == "arrived" and self.within_limits and not self.entered_zone


def within_limits(link: Link, longest_outage: float, total_outage: float) -> bool:
    return max(longest_outage - link.limits[0], total_outage - link.limits[1]) <= ROUNDING


def gap(result: FlightResult, best: float) -> float:
    """How much longer than `best` seconds a flight took, as a share. Infinite unless valid."""
    if not result.valid:
        return math.inf
    return result.time_to_centre / best - 1 if best > 0 else 0.0


class Judge:
    def __init__(self, settings: Settings, channel: Channel) -> None:
        self._settings = settings
        self._channel = channel
        self._airspace = settings.airspace.with_margin(0)

    def judge(
        self,
        track: ArrayLike,
        flight: int = 1,
        outcome: str = "arrived",
        reason: str = "",
        step_ms: Sequence[float] = (),
        shield_actions: int = 0,
    ) -> FlightResult:
        """`track` has rows of `t, x, y`. The outcome is the pilot's claim; `arrived` is checked."""
        rows = np.array(track, dtype=float)
        mission, link = self._settings.mission, self._settings.link
        left = math.dist(rows[-1, 1:], mission.goal)
        if outcome == "arrived" and left > mission.goal_radius + ROUNDING:
            outcome = "aborted"
            reason = f"stopped {left:.1f} m from the goal, believing that it had arrived"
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
            entered_zone=not self._airspace.allows(*rows[:, 1:]),
            step_ms_p99=float(np.percentile(step_ms, 99)) if len(step_ms) else 0.0,
            shield_actions=shield_actions,
            track=rows,
            level=self._channel.mean_level(rows[:, 1:], flight),
            outages=outages,
        )
