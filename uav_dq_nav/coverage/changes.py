"""How the network differs today from the map, where a flight passes ground measured before.

A CUSUM test for each cell finds those that were switched off, moved or retilted; what earlier
records say of such a cell is then ignored. A Kalman filter follows the small drift of the link's
level that a busier network brings.
"""

from __future__ import annotations

import math

import numpy as np

from uav_dq_nav.coverage.measurements import places_of
from uav_dq_nav.coverage.records import Floats, Records

_SAME_PLACE, _NEAR = 10.0, 20.0  # m; between the two, a fall only raises a suspicion
_RECENT = 3.0  # s; a newer record may be of the changed cell already
_MOST_EVIDENCE, _ENOUGH = 2.0, 3.5  # of one record, so that an outlier is no change
_LEAST_CHANGE = 0.3  # dB
_DRIFT_STEP = 0.1  # dB, from one record to the next


class ChangeDetector:
    def __init__(self, quantity: str, began: float) -> None:
        """For one flight, which `began` on that date."""
        self._quantity, self._began = quantity, began
        self._evidence: dict[int, float] = {}
        self._drift = self._drift_variance = 0.0

    @property
    def fall(self) -> float:
        """By how many dB the link is weaker than the map, beyond what chance explains."""
        return max(-self._drift - 1.5 * math.sqrt(self._drift_variance), 0.0)

    @property
    def suspects_a_change(self) -> bool:
        return any(self._evidence.values())

    def check(
        self, new: Records, old: Records, valid_since: Floats, misses: Floats, cell_std: float
    ) -> dict[int, float]:
        """The cells that `new` shows to have changed, each with the date.

        `misses[n, 2]` are the errors of the map's link level, and the variance that they should
        have. `cell_std` is what chance explains of the difference of two levels of one cell.
        """
        tolerance = 3 * math.hypot(cell_std, 3 * _LEAST_CHANGE)
        changed, places, dates = {}, places_of(old), old["date"]
        is_outdated = dates < valid_since[old["serving"]]
        for record, place, (miss, variance) in zip(new, places_of(new), misses, strict=True):
            squares = ((places - place) ** 2).sum(axis=1)
            squares[is_outdated | (dates > record["date"] - _RECENT)] = np.inf
            distance = math.sqrt(squares.min(initial=np.inf))
            if distance > _NEAR:
                continue
            before, allowed = old[squares.argmin()], tolerance * max(distance / _SAME_PLACE, 1)
            errors = {cell: fall / allowed for cell, fall in self._falls(before, record).items()}
            if distance <= _SAME_PLACE:
                self._follow_drift(miss, variance)
                surprise = miss / (3 * math.sqrt(variance + _LEAST_CHANGE**2))
                serving = int(before["serving"])
                errors[serving] = max(errors.get(serving, 0.0), abs(surprise))
            # The edge of a hole is likelier than a change within one flight.
            is_of_earlier_flight = before["date"] < self._began
            is_conclusive = distance <= (_SAME_PLACE if is_of_earlier_flight else _SAME_PLACE / 4)
            for cell, error in errors.items():
                if before["date"] < valid_since[cell]:
                    continue
                total = self._evidence.get(cell, 0.0) + min(error - 1, _MOST_EVIDENCE)
                if not is_conclusive:
                    total = min(total, 1.0)
                self._evidence[cell] = max(total, 0.0) * (total < _ENOUGH)
                if total >= _ENOUGH and cell >= 0:
                    # What this flight has heard holds, unless that is what is belied.
                    recently = float(record["date"]) - _RECENT
                    changed[cell] = self._began if is_of_earlier_flight else recently
        return changed

    def _follow_drift(self, miss: float, variance: float) -> None:
        self._drift_variance += _DRIFT_STEP**2
        gain = self._drift_variance / (self._drift_variance + variance)
        self._drift += gain * (miss - self._drift)
        self._drift_variance *= 1 - gain

    def _falls(self, before: np.void, now: np.void) -> dict[int, float]:
        """By how much each cell has fallen, at least. One not reported is under all that are."""
        has_rsrp = np.isfinite(before["cell_rsrp_dbm"][0] + now["cell_rsrp_dbm"][0])
        field = "cell_rsrp_dbm" if has_rsrp else f"cell_{self._quantity}"
        then, levels = (
            {int(c): float(v) for c, v in zip(r["cell"], r[field], strict=True) if np.isfinite(v)}
            for r in (before, now)
        )
        weakest = min(levels.values(), default=np.inf)
        return {cell: level - levels.get(cell, weakest) for cell, level in then.items() if levels}
