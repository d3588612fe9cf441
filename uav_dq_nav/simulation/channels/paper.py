"""The air-to-ground channel of Khamidehi and Sousa, section II."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from uav_dq_nav.scenario.world import Radio
from uav_dq_nav.simulation.channels.source import POWER, Changes, Levels, Source

_SPEED_OF_LIGHT = 299_792_458.0


def paper_source(radio: Radio) -> Source:
    masts = np.array(list(radio.gbs.values()), dtype=float)
    loss_at_1_m = (4 * math.pi * radio.carrier_hz / _SPEED_OF_LIGHT) ** 2
    power_at_1_m = 1000 * radio.tx_power_w / loss_at_1_m

    def levels(points: NDArray[np.float64], changes: Changes) -> Levels:
        east, north, up = (points[:, axis, None] - masts[:, axis] for axis in range(3))
        distance_squared = np.maximum(east**2 + north**2 + up**2, 1.0)
        elevation = np.degrees(np.arcsin(up / np.sqrt(distance_squared)))
        p_los = 1 / (1 + radio.a * np.exp(-radio.b * (elevation - radio.a)))
        loss = distance_squared * (p_los * radio.eta_los + (1 - p_los) * radio.eta_nlos)
        return {POWER: 10 * np.log10(power_at_1_m / loss) + changes.gain_db}

    return Source(tuple(radio.gbs), (POWER,), levels, masts)
