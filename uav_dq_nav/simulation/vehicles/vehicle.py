"""The simulated vehicle and its clock, shared by the flight loop and the `vehicle_sim` node."""

from __future__ import annotations

import math
from bisect import bisect_right
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from uav_dq_nav.scenario.loader import Scenario
from uav_dq_nav.scenario.world import Vehicle
from uav_dq_nav.simulation.channels.channel import radio_of
from uav_dq_nav.simulation.clock import SECOND, nanoseconds, seconds
from uav_dq_nav.simulation.vehicles.battery import battery_of
from uav_dq_nav.simulation.vehicles.bodies import Body, PointBody, Vector
from uav_dq_nav.simulation.vehicles.rotorpy_body import RotorPyBody

_BODIES: dict[str, Callable[[Vehicle, Vector], Body]] = {"point": PointBody, "rotorpy": RotorPyBody}
_VEHICLE_STREAM = 2  # of the run's seed; the radio and the navigator draw from others
_BETWEEN_FLIGHTS = 10 * SECOND
_TRACK_SPACING = SECOND // 10
_SAME_INSTANT = SECOND // 10_000  # a tick this near a decision is that decision's


class Pose(NamedTuple):
    t_ns: int
    true: Vector
    measured: Vector  # late and noisy: what the navigator is given
    battery: float | None  # the share of the charge that is left


class SimulatedVehicle:
    def __init__(self, scenario: Scenario, seed: int = 0) -> None:
        mission = scenario.settings.mission
        self.flight = 0
        self.battery = battery_of(scenario)
        self._vehicle = scenario.vehicle
        self._start = (mission.start[0], mission.start[1], mission.altitude)
        self._dt = nanoseconds(mission.dt)
        self._latency = nanoseconds(scenario.vehicle.latency)
        self._report_hz = radio_of(scenario).report_hz
        self._rng = np.random.default_rng([seed, _VEHICLE_STREAM])
        self._began = 0
        self._return_to_start()

    def begin_flight(self) -> Pose:
        """Put the vehicle at the start, at rest. The clock only ever moves on."""
        self.flight += 1
        self._began += self._times[-1] + _BETWEEN_FLIGHTS
        self._return_to_start()
        return self._pose()

    def step(self, vx: float, vy: float, vz: float = 0.0) -> list[Pose]:
        """Fly for δt. There is a pose at each report tick, and the last is at the next decision."""
        command = (vx, vy, vz) if math.isfinite(vx + vy + vz) else (0.0, 0.0, 0.0)
        decision = self._times[-1] + self._dt
        poses = []
        while (tick := nanoseconds(self._next_tick / self._report_hz)) <= decision + _SAME_INSTANT:
            self._next_tick += 1
            if tick < decision - _SAME_INSTANT:
                poses.append(self._fly_until(tick, command))
        return [*poses, self._fly_until(decision, command)]

    def track(self, since: float = 0.0) -> NDArray[np.float64]:
        """Rows of seconds since the flight began, and the true x, y and z."""
        first = bisect_right(self._times, nanoseconds(since)) - 1
        times, positions = np.array(self._times[first:]), np.array(self._positions[first:])
        return np.column_stack([times / SECOND, positions])

    def _return_to_start(self) -> None:
        self._body = _BODIES[self._vehicle.model](self._vehicle, self._start)
        self._times = [0]  # since the flight began
        self._positions = [self._start]
        self._next_tick = 1

    def _fly_until(self, end: int, command: Vector) -> Pose:
        while (now := self._times[-1]) < end:
            self._times.append(min(now + _TRACK_SPACING, end))
            self._positions.append(self._body.advance(command, seconds(self._times[-1] - now)))
        return self._pose()

    def _pose(self) -> Pose:
        now = self._times[-1]
        x, y, z = self._position_at(max(now - self._latency, 0))
        if self._vehicle.pose_noise:
            east, north, up = self._rng.normal(0, self._vehicle.pose_noise, 3).tolist()
            x, y, z = x + east, y + north, z + up
        # Single precision, as in the message that carries it over ROS.
        charge = float(np.float32(self.battery.left(seconds(now)))) if self.battery else None
        return Pose(self._began + now, self._positions[-1], (x, y, z), charge)

    def _position_at(self, t: int) -> Vector:
        row = bisect_right(self._times, t) - 1
        if self._times[row] == t:
            return self._positions[row]
        share = (t - self._times[row]) / (self._times[row + 1] - self._times[row])
        before, after = self._positions[row : row + 2]
        x, y, z = (a + share * (b - a) for a, b in zip(before, after, strict=True))
        return x, y, z
