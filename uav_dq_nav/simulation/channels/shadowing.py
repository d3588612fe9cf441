"""Log-normal shadowing whose correlation falls exponentially with distance (Gudmundson's model).

One periodic Gaussian field serves every site, each reading it through a shift and a rotation of
its own. That makes the sites independent at a place, in the same memory for any area.
Heights are read likewise, in independent layers that blend into each other.
"""

from __future__ import annotations

import math
import zlib
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import map_coordinates

from uav_dq_nav.scenario.world import Radio

_SIDE = 1024
_CELLS_PER_DISTANCE = 10
# Reading bilinearly between cells this far apart keeps, on average, this share of the variance.
_VARIANCE_KEPT = 0.949
_LAYER_SHIFT = 391, 633  # cells; its multiples stay far apart in the periodic field


class Shadowing:
    def __init__(self, radio: Radio, sites: Sequence[str], altitude: float) -> None:
        self._altitude, self._layer_spacing = altitude, radio.shadowing_distance
        self._field = _unit_field(radio.seed)
        self._scale_db = radio.shadowing_db / math.sqrt(_VARIANCE_KEPT)
        cells_per_metre = _CELLS_PER_DISTANCE / radio.shadowing_distance
        views = []
        for site in sites:  # seeded by name, so that adding a site leaves the others as they were
            rng = np.random.default_rng([radio.seed, zlib.crc32(site.encode())])
            angle = rng.uniform(0, math.tau)
            turn = cells_per_metre * math.cos(angle), cells_per_metre * math.sin(angle)
            views.append((*turn, *rng.uniform(0, _SIDE, 2)))
        self._views = np.array(views).T

    def at(self, points: NDArray[np.float64]) -> NDArray[np.float64]:
        """The shadowing in dB, as `[points, sites]`."""
        x, y, z = points.T[:, :, None]
        cos, sin, u, v = self._views
        u, v = u + cos * x - sin * y, v + sin * x + cos * y
        layer, above = np.divmod((z - self._altitude) / self._layer_spacing, 1)
        values = self._read(u, v, layer)
        if above.any():  # the squares of the two weights add up to 1, which keeps the variance
            turn = math.pi / 2 * above
            values = np.cos(turn) * values + np.sin(turn) * self._read(u, v, layer + 1)
        return self._scale_db * values

    def _read(
        self, u: NDArray[np.float64], v: NDArray[np.float64], layer: NDArray[np.float64]
    ) -> NDArray[np.float64]:
        cells = u + _LAYER_SHIFT[0] * layer, v + _LAYER_SHIFT[1] * layer
        return map_coordinates(self._field, cells, order=1, mode="grid-wrap")


@lru_cache(maxsize=2)
def _unit_field(seed: int) -> NDArray[np.float64]:
    """White noise, filtered by the square root of the wanted spectrum."""
    lag = np.minimum(np.arange(_SIDE), _SIDE - np.arange(_SIDE)) / _CELLS_PER_DISTANCE
    spectrum = np.fft.rfft2(np.exp(-np.hypot(lag[:, None], lag))).real
    noise = np.random.default_rng(seed).standard_normal((_SIDE, _SIDE))
    return np.ascontiguousarray(np.fft.irfft2(np.fft.rfft2(noise) * np.sqrt(spectrum.clip(0))))
