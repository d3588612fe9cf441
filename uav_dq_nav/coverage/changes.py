"""Finds cells that were switched off, moved or retilted, by a CUSUM test for each.

A new record is compared with the older one at the same place. Once a cell counts as changed, what
earlier records say of it is ignored.
"""

from __future__ import annotations

import numpy as np

from uav_dq_nav.coverage.measurements import places_of
from uav_dq_nav.coverage.records import Floats, Records

_SAME_PLACE = 10.0  # m
_RECENT = 3.0  # s; a newer record may be of the changed cell already
_MOST_EVIDENCE, _ENOUGH = 2.0, 3.5  # of one record, so that an outlier is no change


class ChangeDetector:
    def __init__(self, quantity: str) -> None:
        self._quantity = quantity
        self._evidence: dict[int, float] = {}

    def check(
        self, new: Records, old: Records, valid_since: Floats, surprises: Floats, tolerance: float
    ) -> dict[int, float]:
        """The cells that `new` shows to have changed, each with the date.

        `surprises` are the errors of the map's link level, and `tolerance` that of one cell's
        level in dB; one of either is as much as chance explains.
        """
        changed, places, dates = {}, places_of(old), old["date"]
        is_outdated = dates < valid_since[old["serving"]]
        for record, place, surprise in zip(new, places_of(new), surprises, strict=True):
            squares = ((places - place) ** 2).sum(axis=1)
            squares[is_outdated | (dates > record["date"] - _RECENT)] = np.inf
            if squares.min(initial=np.inf) > _SAME_PLACE**2:
                continue
            before = old[squares.argmin()]
            errors = {cell: fall / tolerance for cell, fall in self._falls(before, record).items()}
            serving = int(before["serving"])
            errors[serving] = max(errors.get(serving, 0.0), abs(surprise))
            for cell, error in errors.items():
                if before["date"] < valid_since[cell]:
                    continue
                total = self._evidence.get(cell, 0.0) + min(error - 1, _MOST_EVIDENCE)
                self._evidence[cell] = max(total, 0.0) * (total < _ENOUGH)
                if total >= _ENOUGH and cell >= 0:
                    changed[cell] = float(record["date"]) - _RECENT
        return changed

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
