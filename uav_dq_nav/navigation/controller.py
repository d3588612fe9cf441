"""Turns a wish into a velocity that the vehicle can follow and that stays in the airspace."""

from __future__ import annotations

import math

import numpy as np

from uav_dq_nav.coverage.records import Floats
from uav_dq_nav.navigation.status import Command
from uav_dq_nav.safety.geofence import Geofence, tracking_error
from uav_dq_nav.scenario.settings import Settings

_SLOWING = 0.8  # of max_accel, counted on for slowing down; the rest corrects errors
_HOLDING_GAIN, _HOLDING_RATE = 0.5, 2.0  # 1/s and m/s, to keep a level flight at its altitude
_NUDGES = np.array([(math.cos(a), math.sin(a), 0.0) for a in np.arange(16) * math.tau / 16])


def _limited(vector: Floats, length: float) -> Floats:
    actual = math.hypot(*vector)
    return vector if actual <= length else vector * (length / actual)


class Controller:
    """Works in velocities over the ground, with x, y and z, until `command` takes the drift off."""

    def __init__(self, settings: Settings) -> None:
        self._mission, self._geofence = settings.mission, Geofence(settings)
        self._accel = settings.mission.max_accel or math.inf
        self._change = self._accel * settings.mission.dt
        self._last = np.zeros(3)
        self.drift = np.zeros(3)  # the part of the velocity that was not commanded

    @property
    def climb(self) -> float:
        return float(self._last[2])

    @property
    def is_still(self) -> bool:
        """Whether a zero command may follow the last one. Where it takes more than that just to
        stand against the wind, it is enough to be at rest over the ground."""
        last = self._last + self.drift * (math.hypot(*self.drift) > self._change)
        return math.hypot(*last) <= self._change + 1e-9

    def turning_point(self, position: Floats, velocity: Floats) -> Floats:
        """Where a change of heading that begins now takes effect, given the inertia."""
        return position + velocity * 0.8 * math.hypot(*velocity) / (2 * self._accel)

    def towards(
        self,
        position: Floats,
        velocity: Floats,
        target: Floats,
        stop: Floats,
        speed: float = math.inf,
    ) -> Floats:
        """The velocity for the next δt towards `target`, slow enough to halt at the x, y `stop`."""
        mission, offset = self._mission, target - self.turning_point(position, velocity)
        if np.array_equal(target[:2], stop):
            offset = target - position
        left = math.dist(position[:2], stop)
        speed = min(speed, mission.v_max, self._speed_to_stop_in(left))
        across = math.hypot(*offset[:2])
        seconds = max(across / max(speed, 1e-9), mission.dt)
        wish = np.append(offset[:2] / seconds, self.climb_to(position[2], target[2]))
        return self.fenced(position, velocity, self.reachable(wish))

    def climb_to(self, height: float, target: float) -> float:
        mission, error = self._mission, target - height
        if mission.altitude_range is None:
            error = mission.altitude - height
            fastest = min(_HOLDING_RATE, mission.climb_rate, mission.v_max / 2)
            speed = min(abs(error) * min(_HOLDING_GAIN, 0.5 / mission.dt), fastest)
        else:
            speed = min(
                mission.climb_rate,
                self._speed_to_stop_in(abs(error) / 2) * 2,
                abs(error) / max(mission.dt, 0.5 + 3 / self._accel),
            )
        return math.copysign(speed, error)

    def way_out(self, position: Floats) -> Floats | None:
        """From inside a zone or the margin, the velocity that leaves by the shortest way."""
        if self._geofence.allows(position):
            return None
        inset = 0.1 + tracking_error(self._mission) / 2
        offset = self._geofence.nearest_free(position, inset) - position
        speed = min(self._mission.v_max, math.sqrt(self._accel * max(math.hypot(*offset), 1e-9)))
        return self.reachable(_limited(offset / self._mission.dt, speed))

    def reachable(self, wish: Floats) -> Floats:
        """The nearest to `wish` that v_max, the drift and `max_accel` allow at this decision."""
        v_max, drift, speed = self._mission.v_max, self.drift[:2], math.hypot(*wish[:2])
        across = wish[:2]
        if drift.any() and speed:  # keep the direction, and give up speed
            along = float(across @ drift) / speed
            fastest = along + math.sqrt(max(v_max**2 - float(drift @ drift) + along**2, 0.0))
            across = _limited(across, min(max(fastest, 0.1 * v_max), v_max))
        command = np.append(_limited(across - drift, v_max), wish[2])
        if self._mission.altitude_range is None:  # a level flight's v_max is for all three axes
            command = _limited(command, v_max)
        return self._last + _limited(command - self._last, self._change) + self.drift

    def fenced(self, position: Floats, velocity: Floats, wish: Floats) -> Floats:
        """The nearest velocity to `wish` after which the vehicle can still stop in time."""
        if self._can_stop(position, velocity, wish):
            return wish
        brake = self.reachable(np.zeros(3))
        if self._mission.max_accel is None:
            return brake
        present = self._last + self.drift
        options = [self.reachable(present + self._change * nudge) for nudge in _NUDGES]
        options.sort(key=lambda option: math.dist(option, wish))
        return next((o for o in options if self._can_stop(position, velocity, o)), brake)

    def command(self, velocity: Floats) -> Command:
        if not np.isfinite(velocity).all():
            return self.halt()
        self._last = velocity - self.drift
        return Command(*self._last.tolist())

    def halt(self) -> Command:
        self._last = np.zeros(3)
        return Command()

    def _speed_to_stop_in(self, distance: float) -> float:
        if self._mission.max_accel is None:
            return distance / self._mission.dt
        slowing = _SLOWING * self._accel
        step = slowing * self._mission.dt
        return math.sqrt(step**2 + 2 * slowing * distance) - step

    def _can_stop(self, position: Floats, velocity: Floats, wish: Floats) -> bool:
        dt = self._mission.dt
        if self._mission.max_accel is None:
            return self._geofence.allows(position, position + wish * dt)
        after = position + (velocity + wish) / 2 * dt
        stop = after + wish * (math.hypot(*wish) / (2 * self._accel) + dt / 2)
        return self._geofence.allows(position, after, stop)
