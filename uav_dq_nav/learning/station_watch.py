"""Notices that the network has changed, so that old measurements stop misleading the map."""

from __future__ import annotations

import math
from collections.abc import Sequence

from uav_dq_nav.coverage.readings import Reading
from uav_dq_nav.learning.bins import BEST, REPORTS, UNHEARD
from uav_dq_nav.learning.measurements import Measurements
from uav_dq_nav.learning.radio_map import RadioMap

_CONVINCING = 8  # reports with none against
_LEAST_GROUND = 100.0  # metres
_SHORTFALL = 4.0  # dB, on top of what fading and the map's own error explain


class StationWatch:
    """Compares each report, before it is stored, with what was heard there or what the law says."""

    def __init__(self, quantity: str, measurements: Measurements, radio_map: RadioMap) -> None:
        self._quantity, self._measurements, self._map = quantity, measurements, radio_map
        self._missed: dict[int, int] = {}
        self._returned: dict[int, int] = {}
        self._at_odds = 0

    def check(self, x: float, y: float, readings: Sequence[Reading]) -> bool:
        """Whether this report showed a change."""
        heard = {
            self._measurements.number(reading.station): level
            for reading in readings
            if (level := getattr(reading, self._quantity)) is not None
        }
        tolerance = _SHORTFALL + math.sqrt(self._map.fading.variance)
        row = self._map.bins.find(x, y)
        changed = self._check_dark(heard, tolerance)
        # With nothing heard at all, the fault is as likely the modem's as any station's.
        if heard:
            changed |= self._check_on_air(heard, self._expected(x, y, row), tolerance)
        if row is not None:
            changed |= self._check_place(row, max(heard.values(), default=-math.inf), tolerance)
        return changed

    def _expected(self, x: float, y: float, row: int | None) -> dict[int, float]:
        """A level that each station should reach here."""
        bins, path_loss = self._map.bins, self._map.path_loss
        if row is not None and bins.summary[row, REPORTS] >= 3:
            steady = (bins.heard[row] > 0.5 * bins.summary[row, REPORTS]) & (bins.station[row] >= 0)
            error = 2 * math.sqrt(self._map.fading.variance / bins.summary[row, REPORTS])
            levels = (bins.level[row, steady] - error).tolist()
            return dict(zip(bins.station[row, steady].tolist(), levels, strict=True))
        # A false alarm costs all that is measured until the station is heard again. On a short
        # track every law may misplace a faint station, and on a long one any single law may.
        if self._map.law is not path_loss or self._map.ground.extent < _LEAST_GROUND:
            return {}
        levels = path_loss.laws.least_levels(x, y) - 4 * path_loss.misfit - 3
        return dict(zip(path_loss.numbers.tolist(), levels.tolist(), strict=True))

    def _check_on_air(
        self, heard: dict[int, float], expected: dict[int, float], tolerance: float
    ) -> bool:
        dark, floor = self._measurements.dark, min(heard.values())
        for station in heard.keys() & self._missed.keys():
            if heard[station] > expected.get(station, -math.inf) - 3 * tolerance:
                del self._missed[station]
        for station, level in expected.items():
            # A station that is left out is no stronger than the weakest one reported.
            most = heard[station] + 2 * tolerance if station in heard else floor
            if station not in dark and most < level - tolerance:
                self._missed[station] = self._missed.get(station, 0) + 1
        gone = {station for station, count in self._missed.items() if count >= _CONVINCING}
        for station in gone:
            del self._missed[station]
        dark |= gone
        return bool(gone)

    def _check_dark(self, heard: dict[int, float], tolerance: float) -> bool:
        useful = self._map.threshold - 2 * tolerance
        self._returned = {
            station: self._returned.get(station, 0) + 1
            for station in self._measurements.dark
            if heard.get(station, -math.inf) > useful
        }
        back = [station for station, count in self._returned.items() if count >= _CONVINCING]
        for station in back:
            self._measurements.bring_back(station)
        return bool(back)

    def _check_place(self, row: int, best: float, tolerance: float) -> bool:
        """Whatever the cause, a place that now sounds quite different is measured afresh."""
        summary = self._map.bins.summary[row]
        if summary[REPORTS] - summary[UNHEARD] < 3 or math.isinf(best) or self._measurements.dark:
            return False
        self._at_odds = self._at_odds + 1 if abs(best - summary[BEST]) > 1.5 * tolerance else 0
        if self._at_odds >= _CONVINCING:
            self._map.bins.forget(row)
        return self._at_odds == _CONVINCING
