"""Turns a wish into a velocity that the vehicle can follow and that stays in the airspace."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from uav_dq_nav.learning.motion import (
    SLOWING_SHARE,
    Motion,
    distances_along,
    length_of,
    points_along,
    tracking_error,
)
from uav_dq_nav.navigation.status import Command
from uav_dq_nav.scenario.settings import Settings

_CLIMB_GAIN = 0.5  # 1/s
_CLIMB_RATE = 2.0  # m/s
_NUDGES = np.exp(1j * np.linspace(0, math.tau, 16, endpoint=False)).view(float).reshape(-1, 2)


def _limited(vector: NDArray[np.float64], length: float) -> NDArray[np.float64]:
    actual = math.hypot(*vector)
    return vector if actual <= length else vector * (length / actual)


class Pilot:
    """Works in velocities over the ground, until `command` takes the drift off."""

    def __init__(self, settings: Settings, motion: Motion) -> None:
        self._mission = settings.mission
        self._airspace = settings.airspace
        self._motion = motion
        self._corner_cut = tracking_error(settings)
        self._last = np.zeros(3)
        # Where to go from inside the margin: a little past its edge, so as to be out of it.
        inner = settings.airspace.with_margin(settings.safety.margin + 0.1 + self._corner_cut / 2)
        self._refuge = settings.airspace if inner.free.is_empty else inner

    @property
    def is_still(self) -> bool:
        """Whether a zero command may follow the last one. Where it takes more than that just to
        stand against the wind, it is enough to be at rest over the ground."""
        last, drift = self._last, self._motion.drift
        if math.hypot(*drift) > self._speed_change:
            last = last + np.append(drift, 0.0)
        return math.hypot(*last) <= self._speed_change + 1e-9

    @property
    def _speed_change(self) -> float:
        return (self._mission.max_accel or math.inf) * self._mission.dt

    def follow(self, line: NDArray[np.float64]) -> NDArray[np.float64]:
        """The velocity that follows a polyline from its first point and rests at its last."""
        v_max, dt, accel = self._mission.v_max, self._mission.dt, self._mission.max_accel
        if accel is None:
            ahead = points_along(line, np.array([self._motion.step]))[0]
            if not self._airspace.allows(line[0], ahead):  # do not cut this corner
                ahead = line[np.argmax(distances_along(line) > 1e-9)]
            return _limited((ahead - line[0]) / dt, v_max)
        # Pure pursuit, starting each turn about as early as the acceleration needs.
        speed = math.hypot(*self._motion.velocity)
        reach = max(0.3 * speed**2 / accel + speed * dt, 2.0)
        offset = points_along(line, np.array([reach]))[0] - line[0]
        return offset / max(math.hypot(*offset), 1e-9) * self._speed_for(line, accel)

    def _speed_for(self, line: NDArray[np.float64], accel: float) -> float:
        """The most from which each corner ahead, and the end, can still be made."""
        v_max, dt = self._mission.v_max, self._mission.dt
        length, slowing = length_of(line), SLOWING_SHARE * accel
        chord = max(self._motion.braking_distance / 2, 1.0)
        stations = np.arange(0.0, min(length, 5 * chord + self._motion.step), chord / 2)
        legs = points_along(line, stations + chord) - points_along(line, stations)
        legs /= np.maximum(np.hypot(*legs.T), 1e-9)[:, None]
        turns = np.hypot(*(legs[2:] - legs[:-2]).T)  # 2 sin(angle / 2)
        corner_speeds = math.sqrt(8 * accel * self._corner_cut) / np.maximum(turns, 1e-9)
        before_corners = np.sqrt(corner_speeds**2 + 2 * slowing * (stations[2:] - chord))
        before_end = math.sqrt((slowing * dt) ** 2 + 2 * slowing * length) - slowing * dt
        return float(min(before_corners.min(initial=v_max), before_end))

    def way_out(self, position: NDArray[np.float64]) -> NDArray[np.float64] | None:
        """From inside a zone or the margin, the velocity that leaves by the shortest way."""
        if self._airspace.allows(position):
            return None
        offset = self._refuge.nearest_free(position) - position
        accel = self._mission.max_accel or math.inf
        return _limited(
            offset / self._mission.dt,
            min(self._mission.v_max, math.sqrt(accel * max(math.hypot(*offset), 1e-9))),
        )

    def reachable(self, wish: NDArray[np.float64]) -> NDArray[np.float64]:
        """The nearest to `wish` that v_max, the drift and `max_accel` allow at this decision."""
        drift = self._motion.drift
        if drift.any() and wish.any():  # keep the direction, and give up speed
            seconds = self._motion.travel_times(wish[None])[0]
            wish = wish / max(seconds, 1.0)
        command = _limited(wish - drift, self._mission.v_max)
        if self._mission.max_accel is not None:
            command = self._last[:2] + _limited(command - self._last[:2], self._speed_change)
        return command + drift

    def fenced(
        self, position: NDArray[np.float64], velocity: NDArray[np.float64]
    ) -> NDArray[np.float64]:
        """The nearest velocity to this one after which the vehicle can still stop in time."""
        if self._can_stop(position, velocity):
            return velocity
        brake = self.reachable(np.zeros(2))
        if self._mission.max_accel is None:
            return brake
        present = self._last[:2] + self._motion.drift
        options = [self.reachable(present + self._speed_change * nudge) for nudge in _NUDGES]
        options.sort(key=lambda option: math.dist(option, velocity))
        return next((option for option in options if self._can_stop(position, option)), brake)

    def _can_stop(self, position: NDArray[np.float64], velocity: NDArray[np.float64]) -> bool:
        dt, accel = self._mission.dt, self._mission.max_accel
        if accel is None:
            return self._airspace.allows(position, position + velocity * dt)
        after = position + (self._motion.velocity + velocity) / 2 * dt
        stop = after + velocity * (math.hypot(*velocity) / (2 * accel) + dt / 2)
        return self._airspace.allows(position, after, stop)

    def command(self, velocity: NDArray[np.float64], altitude: float | None) -> Command:
        """Add the climb that holds the altitude, within the same limits."""
        error = 0.0 if altitude is None else self._mission.altitude - altitude
        fastest = min(_CLIMB_RATE, self._mission.v_max / 2)
        gain = min(_CLIMB_GAIN, 0.5 / self._mission.dt)
        wanted = np.append(velocity - self._motion.drift, min(max(gain * error, -fastest), fastest))
        if not np.isfinite(wanted).all():
            return self.halt()
        wanted = _limited(wanted, self._mission.v_max)
        if math.dist(wanted, self._last) > self._speed_change:
            wanted = self._last + _limited(wanted - self._last, self._speed_change)
        self._last = wanted
        return Command(*wanted.tolist())

    def halt(self) -> Command:
        self._last = np.zeros(3)
        return Command()
