"""Three-sector sites under the aerial urban-macro channel (UMa-AV) of 3GPP TR 36.777.

Each sector is a vertical array of half-wavelength spacing, tilted down electrically, so the sky
is served by its side lobes. The set-up follows Zeng, Xu, Jin and Zhang's SNARM.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from uav_dq_nav.scenario.world import Radio
from uav_dq_nav.simulation.channels.source import POWER, Changes, Levels, Source

_SECTORS = 3
_FRONT_TO_BACK_DB = 30.0
_DEEPEST_NULL = 1e-12

Array = NDArray[np.float64]


def sector_source(radio: Radio) -> Source:
    """Site `gbs_1` has the cells `gbs_1-1` to `gbs_1-3`, anticlockwise from its azimuth."""
    masts = np.array(list(radio.gbs.values()), dtype=float)
    antennas = [radio.antenna.get(site, (radio.azimuth, radio.downtilt)) for site in radio.gbs]
    azimuths, downtilts = np.array(antennas).T[:, :, None]
    boresights = azimuths + np.arange(_SECTORS) * 360 / _SECTORS
    peak_dbm = 10 * math.log10(1000 * radio.tx_power_w) + radio.element_gain_dbi

    def levels(points: Array, changes: Changes) -> Levels:
        # The axes are point, site and sector.
        east, north, up = (points[:, axis, None, None] - masts[:, axis, None] for axis in range(3))
        ground = np.sqrt(east**2 + north**2)
        distance = np.maximum(np.sqrt(ground**2 + up**2), 1.0)
        tilts = downtilts
        if any(changes.tilt):
            tilts = tilts + np.reshape(changes.tilt, boresights.shape)
        gain = _path_gain(ground, distance, points[:, 2, None, None], radio.carrier_hz / 1e9)
        gain = gain * _array_gain(up / distance, radio.elements, tilts)
        elevation = np.degrees(np.arcsin(up / distance))
        aside = np.degrees(np.arctan2(north, east)) - boresights
        aside -= 360 * np.floor(aside / 360 + 0.5)
        element_loss = 12 * (aside**2 + elevation**2) / radio.beamwidth**2
        power = peak_dbm + 10 * np.log10(gain) - np.minimum(element_loss, _FRONT_TO_BACK_DB)
        return {POWER: power.reshape(len(points), boresights.size) + changes.gain_db}

    return Source(
        stations=tuple(f"{site}-{sector + 1}" for site in radio.gbs for sector in range(_SECTORS)),
        quantities=(POWER,),
        levels=levels,
        positions=np.repeat(masts, _SECTORS, axis=0),
        sites=tuple(site for site in radio.gbs for _ in range(_SECTORS)),
    )


def _los_probability(ground: Array, altitude: Array) -> Array:
    certain_within = np.maximum(460 * np.log10(altitude) - 700, 18.0)
    near = certain_within / np.maximum(ground, certain_within)
    chance = near + np.exp(-ground / (4300 * np.log10(altitude) - 3800)) * (1 - near)
    return np.where(altitude > 100, 1.0, chance)


def _path_gain(ground: Array, distance: Array, altitude: Array, carrier_ghz: float) -> Array:
    """The mean power gain over the two states, with and without line of sight."""
    decades = np.log10(distance)
    los_db = 28 + 22 * decades + 20 * math.log10(carrier_ghz)
    nlos_db = -17.5 + (46 - 7 * np.log10(altitude)) * decades
    nlos_db += 20 * math.log10(40 * math.pi * carrier_ghz / 3)
    p_los = _los_probability(ground, altitude)
    nepers = -math.log(10) / 10
    return p_los * np.exp(nepers * los_db) + (1 - p_los) * np.exp(nepers * nlos_db)


def _array_gain(sin_elevation: Array, elements: int, downtilt: Array) -> Array:
    half_phase = math.pi / 2 * (sin_elevation + np.sin(np.radians(downtilt)))
    half_phase[np.abs(np.sin(half_phase)) < 1e-9] = 1e-9  # at a lobe's peak, the ratio is 0 / 0
    amplitude = np.sin(elements * half_phase) / np.sin(half_phase)
    return np.maximum(amplitude**2 / elements, _DEEPEST_NULL)
