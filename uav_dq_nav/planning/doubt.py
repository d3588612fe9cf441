"""The places of which the measurements say nothing, whatever the map infers there."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import cKDTree

from uav_dq_nav.coverage.measurements import places_of
from uav_dq_nav.coverage.records import Floats, Records

NEAR = 50.0  # metres; a hole can hide further than this from any measurement
CAUSES = ("rows of a log were dropped", f"no measurement lies within {NEAR:g} m")
_AXES = np.array([1.0, 1.0, 1.5])  # the signal changes faster with height than along the ground
_MEASURED_AGAIN = 10.0  # metres; a measurement this near makes up for a dropped row


class Doubt:
    def __init__(self, records: Records, quantity: str) -> None:
        places = places_of(records) * _AXES
        self._measured = cKDTree(places[has_evidence(records, quantity)])
        dropped = places[records["reports"] == 0]
        self._dropped = cKDTree(dropped[self._measured.query(dropped)[0] > _MEASURED_AGAIN])

    def distance_to_measurement(self, points: Floats) -> Floats:
        return self._measured.query(points * _AXES)[0]

    def by_cause(self, points: Floats) -> NDArray[np.bool_]:
        """For each of `CAUSES`, which points it makes doubtful. A point has one cause at most."""
        distance = self.distance_to_measurement(points)
        is_dropped = self._dropped.query(points * _AXES)[0] < np.minimum(distance, NEAR)
        return np.array([is_dropped, (distance > NEAR) & ~is_dropped])

    def at(self, points: Floats) -> NDArray[np.bool_]:
        return np.asarray(self.by_cause(points).any(axis=0))


def has_evidence(records: Records, quantity: str) -> NDArray[np.bool_]:
    """Which records say something about a link that is judged on `quantity`."""
    return np.asarray(np.isfinite(records[quantity]) | (records["unheard"] > 0))
