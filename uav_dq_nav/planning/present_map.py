"""The radio map as of today, for the commands that fly nothing."""

from __future__ import annotations

import time

from uav_dq_nav.coverage.measurements import Measurements
from uav_dq_nav.coverage.radio_map import RadioMap
from uav_dq_nav.coverage.records import Floats
from uav_dq_nav.planning.doubt import Doubt
from uav_dq_nav.scenario.settings import Settings

_DEEP_OUTAGE = -15.0  # dB from the threshold


class PresentMap(RadioMap):
    """With `doubt`, it shows the doubtful places as outage, so that a search avoids them."""

    def __init__(
        self, settings: Settings, measurements: Measurements, doubt: Doubt | None = None
    ) -> None:
        self._doubtful: Doubt | None = None  # until the map is fitted
        super().__init__(settings, measurements, date=time.time())
        self._doubtful = doubt

    def find_doubt(self) -> Doubt:
        """What was measured of a cell before it changed no longer counts as measured."""
        records = self.measurements.records
        is_valid = records["date"] >= self._valid_since()[records["serving"]]
        return Doubt(records[is_valid], self._settings.link.quantity)

    def prior(self, points: Floats) -> Floats:
        prior = super().prior(points)
        if self._doubtful is not None:
            prior[self._doubtful.at(points), 0] = _DEEP_OUTAGE
        return prior
