"""How the vehicle moves, as far as planning needs to know."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from uav_dq_nav.scenario.settings import Mission, Settings

SLOWING_SHARE = 0.7  # of max_accel, counted on for slowing down; the rest corrects errors
_TRACKING_ERROR = 3.0  # metres; how far a vehicle with inertia strays from its route


@dataclass
class Motion:
    """The mission's limits, with the velocity and the drift as they are now."""

    mission: Mission
    velocity: NDArray[np.float64] = field(default_factory=lambda: np.zeros(2))  # over the ground
    drift: NDArray[np.float64] = field(default_factory=lambda: np.zeros(2))  # not commanded

    @property
    def step(self) -> float:
        """Metres between decisions, at top speed."""
        return self.mission.v_max * self.mission.dt

    @property
    def braking_distance(self) -> float:
        return self.mission.v_max**2 / (2 * (self.mission.max_accel or math.inf))

    @property
    def timing_error(self) -> float:
        """Seconds by which an outage may come out longer than reckoned, even on a perfect map."""
        return 0.15 if self.mission.max_accel is None else 0.7

    @property
    def reversing_delay(self) -> float:
        """Seconds lost in turning round at top speed, and in stopping after the way back."""
        if self.mission.max_accel is None:
            return 0.0
        velocity = np.array([self.mission.v_max, 0.0])
        return self.turning_delay(velocity, -velocity) + self.stopping_delay(math.inf)

    def velocity_over(self, offset: NDArray[np.float64], length: float) -> NDArray[np.float64]:
        """That which covers `offset` by the next decision, or as much as v_max allows."""
        return np.asarray(offset / max(self.mission.dt, length / self.mission.v_max))

    def travel_times(self, moves: NDArray[np.float64]) -> NDArray[np.float64]:
        """Seconds for each of `moves[n, 2]`. Part of v_max goes to cancelling the drift."""
        v_max = self.mission.v_max
        lengths = np.hypot(moves[:, 0], moves[:, 1])
        if not self.drift.any():
            return np.asarray(lengths / v_max)
        along = moves @ self.drift / np.maximum(lengths, 1e-9)
        across_squared = self.drift @ self.drift - along**2
        speeds = along + np.sqrt(np.maximum(v_max**2 - across_squared, 0.0))
        return np.asarray(lengths / np.clip(speeds, 0.1 * v_max, v_max))

    def turning_delay(self, velocity: NDArray[np.float64], towards: NDArray[np.float64]) -> float:
        """Seconds lost in changing from `velocity` to top speed in the direction `towards`."""
        if self.mission.max_accel is None:
            return 0.0
        v_max = self.mission.v_max
        direction = towards / max(math.hypot(*towards), 1e-9)
        turning = math.hypot(*(v_max * direction - velocity)) / self.mission.max_accel
        return turning * max(v_max - float(velocity @ direction), 0.0) / (2 * v_max)

    def turn(
        self, velocity: NDArray[np.float64], towards: NDArray[np.float64]
    ) -> tuple[NDArray[np.float64], float]:
        """That same change, flown: where it has carried the vehicle at even times, and how long
        it takes. A sharp turn at speed ends well to the side of the line that was aimed along."""
        change = self.mission.v_max * towards / max(math.hypot(*towards), 1e-9) - velocity
        seconds = math.hypot(*change) / (self.mission.max_accel or math.inf)
        shares = np.linspace(0, 1, 3 + math.ceil(min(seconds, 10)))[1:, None]
        return seconds * shares * (velocity + change * shares / 2), seconds

    def stopping_delay(self, distance: float) -> float:
        """Seconds of outage added by coming to rest in coverage at the end of a way this long."""
        if self.mission.max_accel is None:  # the last step takes δt, however short it is
            return max(-(distance - 1e-6) % self.step - 1e-6, 0.0) / self.mission.v_max
        v_max, slowing = self.mission.v_max, SLOWING_SHARE * self.mission.max_accel
        braking = min(distance, v_max**2 / (2 * slowing))
        return (math.sqrt(2 * braking / slowing) - braking / v_max) / 2  # the rest is in coverage


def tracking_error(settings: Settings) -> float:
    return 0.0 if settings.mission.max_accel is None else _TRACKING_ERROR


def distances_along(line: NDArray[np.float64]) -> NDArray[np.float64]:
    return np.append(0.0, np.cumsum(np.hypot(*np.diff(line, axis=0).T)))


def length_of(line: NDArray[np.float64]) -> float:
    """Infinite if it is empty, as a route is where there is none."""
    return float(distances_along(line)[-1]) if len(line) else math.inf


def points_along(line: NDArray[np.float64], distances: NDArray[np.float64]) -> NDArray[np.float64]:
    """The points at these distances along a polyline; past its end, the end."""
    along = distances_along(line)
    return np.column_stack([np.interp(distances, along, line[:, axis]) for axis in (0, 1)])


def resample(line: NDArray[np.float64], spacing: float) -> NDArray[np.float64]:
    """Evenly spaced points from one end of a polyline to the other, at most `spacing` apart."""
    length = length_of(line)
    return points_along(line, np.linspace(0, length, max(math.ceil(length / spacing), 1) + 1))
