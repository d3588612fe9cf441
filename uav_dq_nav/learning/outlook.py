"""The radio map as read on a lattice."""

from __future__ import annotations

from collections.abc import Generator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from uav_dq_nav.learning import thin_outages
from uav_dq_nav.learning.motion import tracking_error
from uav_dq_nav.learning.radio_map import RadioMap
from uav_dq_nav.scenario.lattice import Lattice
from uav_dq_nav.scenario.settings import Settings

_PREDICTIONS = 2000  # between two pauses


class Outlook(NamedTuple):
    """At each node."""

    margin: NDArray[np.float64]  # dB over the threshold
    std: NDArray[np.float64]
    resampled: NDArray[np.float64]
    ripple: NDArray[np.float32] = thin_outages.NO_RASTER  # but this, at each pixel


def look(
    settings: Settings, radio_map: RadioMap, lattice: Lattice
) -> Generator[int, None, Outlook]:
    """Yields the work done, in rough microseconds."""
    points, shape = lattice.points, (len(lattice.x), len(lattice.y))
    parts = []
    for first in range(0, len(points), _PREDICTIONS):
        prediction = radio_map.predict(points[first : first + _PREDICTIONS], lattice.cell)
        parts.append((prediction.level, prediction.std, prediction.resampled))
        yield prediction.work
    level, std, resampled = map(np.concatenate, zip(*parts, strict=True))
    ripple = thin_outages.NO_RASTER
    if radio_map.masts is not None and settings.link.max_total_outage is not None:
        margin = level - radio_map.threshold
        ripple = yield from thin_outages.ripple(radio_map.masts, lattice, margin, std)
    if min(shape) > 1:
        # The drone is never exactly on its route, which matters where the level is steep.
        slope = np.hypot(*np.gradient(level.reshape(shape), lattice.cell)).ravel()
        std = np.hypot(std, slope * (0.3 + tracking_error(settings) / 2))
        if min(settings.link.limits) < 1:  # no budget to absorb that: keep off the edge
            level -= np.minimum(slope * lattice.cell / 3, 1.0) + 0.1
    if not settings.learner.double:
        resampled[:] = 0
    return Outlook(level - radio_map.threshold, std, resampled, ripple)
