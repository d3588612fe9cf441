"""Log-normal shadowing whose correlation falls exponentially with distance (Gudmundson's model).

One periodic Gaussian field serves every site, each reading it through a shift and a rotation of
its own. That makes the sites independent at a place, in the same memory for any area.
"""

from __future__ import annotations

import math
import zlib
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from numba import njit
from numpy.typing import NDArray

from uav_dq_nav.scenario.world import Radio

_SIDE = 1024
_CELLS_PER_DISTANCE = 10
# Reading bilinearly between cells this far apart keeps, on average, this share of the variance.
_VARIANCE_KEPT = 0.949


class Shadowing:
    def __init__(self, radio: Radio, sites: Sequence[str]) -> None:
        self._field = _unit_field(radio.seed)
        self._scale_db = radio.shadowing_db / math.sqrt(_VARIANCE_KEPT)
        cells_per_metre = _CELLS_PER_DISTANCE / radio.shadowing_distance
        views = []
        for site in sites:  # seeded by name, so that adding a site leaves the others as they were
            rng = np.random.default_rng([radio.seed, zlib.crc32(site.encode())])
            angle = rng.uniform(0, math.tau)
            turn = cells_per_metre * math.cos(angle), cells_per_metre * math.sin(angle)
            views.append((*turn, *rng.uniform(0, _SIDE, 2)))
        self._views = np.array(views)

    def at(self, points: NDArray[np.float64]) -> NDArray[np.float64]:
        """The shadowing in dB, as `[points, sites]`."""
        return self._scale_db * _read(self._field, self._views, points)


@lru_cache(maxsize=2)
def _unit_field(seed: int) -> NDArray[np.float64]:
    """White noise, filtered by the square root of the wanted spectrum."""
    lag = np.minimum(np.arange(_SIDE), _SIDE - np.arange(_SIDE)) / _CELLS_PER_DISTANCE
    spectrum = np.fft.rfft2(np.exp(-np.hypot(lag[:, None], lag))).real
    noise = np.random.default_rng(seed).standard_normal((_SIDE, _SIDE))
    return np.ascontiguousarray(np.fft.irfft2(np.fft.rfft2(noise) * np.sqrt(spectrum.clip(0))))


@njit(cache=True)
def _read(
    field: NDArray[np.float64], views: NDArray[np.float64], points: NDArray[np.float64]
) -> NDArray[np.float64]:
    values = np.empty((len(points), len(views)))
    for point in range(len(points)):
        for view in range(len(views)):
            cos, sin = views[view, 0], views[view, 1]
            u = views[view, 2] + cos * points[point, 0] - sin * points[point, 1]
            v = views[view, 3] + sin * points[point, 0] + cos * points[point, 1]
            i, j = math.floor(u), math.floor(v)
            u, v = u - i, v - j
            i, j, next_i, next_j = i % _SIDE, j % _SIDE, (i + 1) % _SIDE, (j + 1) % _SIDE
            low = (1 - v) * field[i, j] + v * field[i, next_j]
            high = (1 - v) * field[next_i, j] + v * field[next_i, next_j]
            values[point, view] = (1 - u) * low + u * high
    return values
