"""The air-to-ground channel of Khamidehi and Sousa, section II."""

from __future__ import annotations

import math

import numpy as np
from numba import njit
from numpy.typing import NDArray

from uav_dq_nav.scenario.world import Radio
from uav_dq_nav.simulation.channels.source import POWER, Source

_SPEED_OF_LIGHT = 299_792_458.0


def paper_source(radio: Radio, altitude: float) -> Source:
    positions = np.array(list(radio.gbs.values()), dtype=float)
    loss_at_1_m = (4 * math.pi * radio.carrier_hz / _SPEED_OF_LIGHT) ** 2
    power_at_1_m = 1000 * radio.tx_power_w / loss_at_1_m
    constants = (altitude, power_at_1_m, radio.a, radio.b, radio.eta_los, radio.eta_nlos)
    return Source(
        tuple(radio.gbs), POWER, lambda points: _power_dbm(points, positions, *constants), positions
    )


@njit(cache=True)
def _power_dbm(
    points: NDArray[np.float64],
    stations: NDArray[np.float64],
    altitude: float,
    power_at_1_m: float,
    a: float,
    b: float,
    eta_los: float,
    eta_nlos: float,
) -> NDArray[np.float64]:
    power = np.empty((len(points), len(stations)))
    for i in range(len(points)):
        for j in range(len(stations)):
            ground_squared = (points[i, 0] - stations[j, 0]) ** 2
            ground_squared += (points[i, 1] - stations[j, 1]) ** 2
            height = altitude - stations[j, 2]
            distance_squared = max(ground_squared + height**2, 1.0)
            elevation = math.degrees(math.asin(height / math.sqrt(distance_squared)))
            p_los = 1 / (1 + a * math.exp(-b * (elevation - a)))
            loss = distance_squared * (p_los * eta_los + (1 - p_los) * eta_nlos)
            power[i, j] = 10 * math.log10(power_at_1_m / loss)
    return power
