"""RotorPy's multirotor as the vehicle: a model of the physics that we did not write."""

from __future__ import annotations

import math

import numpy as np

from uav_dq_nav.errors import InputError
from uav_dq_nav.scenario.world import Vehicle
from uav_dq_nav.simulation.vehicles.bodies import Vector

_RATE_HZ = 100
_MOST_ACCEL = 8.0  # m/s², a tilt of about 40°


class RotorPyBody:
    """An AscTec Hummingbird, with RotorPy's aerodynamics and its velocity controller.

    That controller has no tilt limit, and a step of 10 m/s would ask it for 10 g. So its setpoint
    is ramped, at `vehicle.max_accel` or the most that it can follow.
    """

    def __init__(self, vehicle: Vehicle, position: Vector) -> None:
        try:
            from rotorpy.vehicles.hummingbird_params import quad_params
            from rotorpy.vehicles.multirotor import Multirotor
        except ImportError as error:
            raise InputError(
                f"vehicle.model: rotorpy cannot be imported ({error}); run `pip install rotorpy`"
            ) from None
        self._model = model = Multirotor(quad_params, control_abstraction="cmd_vel")
        hover = math.sqrt(model.mass * model.g / (model.num_rotors * model.k_eta))
        self._state = {
            "x": np.array(position, dtype=float),
            "v": np.zeros(3),
            "q": np.array([0.0, 0.0, 0.0, 1.0]),
            "w": np.zeros(3),
            "wind": np.array([*vehicle.wind, 0.0]),
            "rotor_speeds": np.full(model.num_rotors, hover),
        }
        self._max_accel = min(vehicle.max_accel or math.inf, _MOST_ACCEL)
        self._setpoint = np.zeros(3)

    def advance(self, command: Vector, duration: float) -> Vector:
        steps = max(math.ceil(duration * _RATE_HZ - 1e-6), 1)
        most = self._max_accel * duration / steps
        for _ in range(steps):
            change = np.array(command) - self._setpoint
            self._setpoint += change * most / max(math.hypot(*change), most)
            self._state = self._model.step(self._state, {"cmd_v": self._setpoint}, duration / steps)
        x, y, z = self._state["x"].tolist()
        return x, y, z
