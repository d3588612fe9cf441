"""What every adapter does between the navigator's `cmd_vel` and a vehicle. No ROS in here."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from uav_dq_nav.errors import InputError
from uav_dq_nav.scenario.settings import Mission

_MAX_ALTITUDE_ERROR = 3.0  # m
_COMMAND_GRACE = 0.5  # s, beyond two missed decisions
_LONGEST_STEP = 0.2  # s; a stalled loop does not save up acceleration
# A climb slows down this long before the end of the range: four times a multicopter's usual lag,
# so that it does not overshoot.
_APPROACH_TIME = 2.0  # s
_MAX_LEAD = 2.0  # m, by which the altitude to hold may run ahead of a vehicle that climbs slowly


def at_altitude(height: float, altitude: float) -> bool:
    """Whether a flight may begin at this height. The ground is never near enough."""
    return abs(height - altitude) <= min(_MAX_ALTITUDE_ERROR, altitude / 5)


def clamp(value: float, low: float, high: float) -> float:
    return min(max(value, low), high)


def acceleration_limit(mission: Mission) -> float:
    if mission.max_accel is None:
        raise InputError("mission.max_accel: is missing; a vehicle with mass needs it: try 3.0")
    return mission.max_accel


@dataclass(frozen=True)
class Setpoint:
    velocity: tuple[float, float, float] = (0.0, 0.0, 0.0)  # east, north, up
    altitude: float | None = None  # for a controller that can hold one; None keeps the height


class VelocityFollower:
    """Turns a command every δt into a smooth one that is safe to hand to an autopilot.

    PX4 and Gazebo both take a step in velocity as it comes, and keep the last one for ever. So
    this limits speed, climb and acceleration, and brakes when commands stop or make no sense.
    """

    def __init__(self, mission: Mission) -> None:
        self._mission = mission
        self._max_accel = acceleration_limit(mission)
        self._timeout = 2 * mission.dt + _COMMAND_GRACE
        self.reset(0.0)

    @property
    def is_still(self) -> bool:
        return not (self._level.any() or self._climb)

    def reset(self, t: float, velocity: ArrayLike = (0.0, 0.0)) -> None:
        """Forget the command, and go on from a velocity over the ground that the vehicle has."""
        self._level, self._climb = self._admissible(np.append(velocity, 0.0))
        self._wanted, self._commanded_at = (np.zeros(2), 0.0), -math.inf
        self._stepped_at = t

    def command(self, t: float, velocity: ArrayLike) -> None:
        self._wanted, self._commanded_at = self._admissible(velocity), t

    def has_command(self, t: float) -> bool:
        return 0 <= t - self._commanded_at <= self._timeout

    def step(self, t: float, height: float | None) -> tuple[float, float, float]:
        """East, north and up, in m/s. Without a `height` it brakes."""
        level, climb = np.zeros(2), 0.0
        if height is not None and self.has_command(t):
            level, climb = self._wanted[0], self._within_range(self._wanted[1], height)
        change = self._max_accel * clamp(t - self._stepped_at, 0.0, _LONGEST_STEP)
        self._level = self._level + _at_most(level - self._level, change)
        self._climb += clamp(climb - self._climb, -change, change)
        self._stepped_at = t
        return float(self._level[0]), float(self._level[1]), self._climb

    def _within_range(self, climb: float, height: float) -> float:
        lowest, highest = self._mission.heights
        return clamp(
            climb, -self._approach_speed(height - lowest), self._approach_speed(highest - height)
        )

    def _approach_speed(self, room: float) -> float:
        """The most that can be stopped within `room`, with half of the acceleration to spare."""
        room = max(room, 0.0)
        return min(room / _APPROACH_TIME, math.sqrt(self._max_accel * room))

    def _admissible(self, velocity: ArrayLike) -> tuple[NDArray[np.float64], float]:
        vector = np.array(velocity, dtype=float)
        if not np.isfinite(vector).all():
            return np.zeros(2), 0.0
        rate = self._mission.climb_rate
        return _at_most(vector[:2], self._mission.v_max), clamp(float(vector[2]), -rate, rate)


class AltitudeHold:
    """The altitude that the commanded climbs add up to. In level flight, `mission.altitude`."""

    def __init__(self, mission: Mission, t: float, height: float) -> None:
        self._heights, self._stepped_at = mission.heights, t
        is_at_start = at_altitude(height, mission.altitude)
        self._altitude = mission.altitude if is_at_start else clamp(height, *mission.heights)

    def step(self, t: float, climb: float, height: float | None) -> float:
        altitude = self._altitude + climb * clamp(t - self._stepped_at, 0.0, _LONGEST_STEP)
        if climb and height is not None:
            altitude = clamp(altitude, height - _MAX_LEAD, height + _MAX_LEAD)
        self._altitude, self._stepped_at = clamp(altitude, *self._heights), t
        return self._altitude


def climb_beside_hold(setpoint: Setpoint, mission: Mission) -> float:
    """The climb to add to a controller that holds the altitude: none at an end of the range."""
    lowest, highest = mission.heights
    is_inside = setpoint.altitude is not None and lowest < setpoint.altitude < highest
    return setpoint.velocity[2] if is_inside else 0.0


def _at_most(vector: NDArray[np.float64], length: float) -> NDArray[np.float64]:
    own_length = math.hypot(*vector)
    return vector * (length / own_length) if own_length > length else vector
