"""Three-sector sites under the aerial urban-macro channel (UMa-AV) of 3GPP TR 36.777.

Each sector is a vertical array of half-wavelength spacing, tilted down electrically, so the sky
is served by its side lobes. The set-up follows Zeng, Xu, Jin and Zhang's SNARM.
"""

from __future__ import annotations

import math

import numpy as np
from numba import njit
from numpy.typing import NDArray

from uav_dq_nav.scenario.world import Radio
from uav_dq_nav.simulation.channels.source import POWER, Source

_SECTORS = 3
_FRONT_TO_BACK_DB = 30.0
_DEEPEST_NULL = 1e-12


def sector_source(radio: Radio, altitude: float) -> Source:
    """Site `gbs_1` has the cells `gbs_1-1` to `gbs_1-3`, anticlockwise from `radio.azimuth`."""
    masts = np.array(list(radio.gbs.values()), dtype=float)
    peak_dbm = 10 * math.log10(1000 * radio.tx_power_w) + radio.element_gain_dbi
    antenna = (radio.elements, radio.downtilt, radio.beamwidth, radio.azimuth)
    constants = (altitude, radio.carrier_hz / 1e9, peak_dbm, *antenna)
    return Source(
        stations=tuple(f"{site}-{sector + 1}" for site in radio.gbs for sector in range(_SECTORS)),
        quantity=POWER,
        levels=lambda points: _power_dbm(points, masts, *constants),
        positions=np.repeat(masts, _SECTORS, axis=0),
        sites=tuple(site for site in radio.gbs for _ in range(_SECTORS)),
    )


@njit(cache=True)
def _los_probability(ground: float, altitude: float) -> float:
    certain_within = max(460 * math.log10(altitude) - 700, 18.0)
    if altitude > 100 or ground <= certain_within:
        return 1.0
    near = certain_within / ground
    return near + math.exp(-ground / (4300 * math.log10(altitude) - 3800)) * (1 - near)


@njit(cache=True)
def _path_gain(ground: float, distance: float, altitude: float, carrier_ghz: float) -> float:
    """The mean power gain over the two states, with and without line of sight."""
    decades = math.log10(distance)
    los_db = 28 + 22 * decades + 20 * math.log10(carrier_ghz)
    nlos_db = -17.5 + (46 - 7 * math.log10(altitude)) * decades
    nlos_db += 20 * math.log10(40 * math.pi * carrier_ghz / 3)
    p_los = _los_probability(ground, altitude)
    return float(p_los * 10 ** (-los_db / 10) + (1 - p_los) * 10 ** (-nlos_db / 10))


@njit(cache=True)
def _array_gain(sin_elevation: float, elements: int, downtilt: float) -> float:
    half_phase = math.pi / 2 * (sin_elevation + math.sin(math.radians(downtilt)))
    if abs(math.sin(half_phase)) < 1e-9:
        return float(elements)
    amplitude = math.sin(elements * half_phase) / math.sin(half_phase)
    return max(amplitude**2 / elements, _DEEPEST_NULL)


@njit(cache=True)
def _power_dbm(
    points: NDArray[np.float64],
    masts: NDArray[np.float64],
    altitude: float,
    carrier_ghz: float,
    peak_dbm: float,
    elements: int,
    downtilt: float,
    beamwidth: float,
    azimuth: float,
) -> NDArray[np.float64]:
    power = np.empty((len(points), _SECTORS * len(masts)))
    for i in range(len(points)):
        for site in range(len(masts)):
            east, north = points[i, 0] - masts[site, 0], points[i, 1] - masts[site, 1]
            height = altitude - masts[site, 2]
            ground = math.sqrt(east**2 + north**2)
            distance = math.sqrt(max(east**2 + north**2 + height**2, 1.0))
            gain = _path_gain(ground, distance, altitude, carrier_ghz)
            gain *= _array_gain(height / distance, elements, downtilt)
            boresight_dbm = peak_dbm + 10 * math.log10(gain)
            elevation = math.degrees(math.asin(height / distance))
            bearing = math.degrees(math.atan2(north, east)) - azimuth
            for sector in range(_SECTORS):
                aside = bearing - sector * 360 / _SECTORS
                aside -= 360 * math.floor(aside / 360 + 0.5)
                element_loss = 12 * (aside**2 + elevation**2) / beamwidth**2
                element_loss = min(element_loss, _FRONT_TO_BACK_DB)
                power[i, _SECTORS * site + sector] = boresight_dbm - element_loss
    return power
