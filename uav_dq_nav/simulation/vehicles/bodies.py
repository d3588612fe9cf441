"""How a vehicle moves under a velocity command."""

from __future__ import annotations

import math
from typing import Protocol

from uav_dq_nav.scenario.world import Vehicle

Vector = tuple[float, float, float]


class Body(Protocol):
    def advance(self, command: Vector, duration: float) -> Vector:
        """Follow the command for `duration` seconds, and return the new position."""


class PointBody:
    """Its velocity moves towards the command plus the wind's drift, at `max_accel` or at once."""

    def __init__(self, vehicle: Vehicle, position: Vector) -> None:
        self._max_accel = vehicle.max_accel or math.inf
        self._drift = (1 - vehicle.wind_rejection) * complex(*vehicle.wind)
        self._xy, self._z = complex(*position[:2]), complex(position[2])
        self._velocity = self._climb = 0j

    def advance(self, command: Vector, duration: float) -> Vector:
        # As on an autopilot, the horizontal and the vertical each have the whole acceleration.
        target = complex(*command[:2]) + self._drift
        moved, self._velocity = self._accelerate(self._velocity, target, duration)
        risen, self._climb = self._accelerate(self._climb, command[2], duration)
        self._xy += moved
        self._z += risen
        return self._xy.real, self._xy.imag, self._z.real

    def _accelerate(
        self, velocity: complex, target: complex, duration: float
    ) -> tuple[complex, complex]:
        """The exact displacement and final velocity."""
        needed = abs(target - velocity) / self._max_accel
        if needed <= duration:
            return target * duration - (target - velocity) * needed / 2, target
        reached = velocity + (target - velocity) * duration / needed
        return (velocity + reached) * duration / 2, reached
