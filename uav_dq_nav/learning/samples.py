"""The bins as the radio map takes them: a place, the best level there, and how noisy that is."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from uav_dq_nav.learning.best_server import clean_best_levels, faded_best_levels
from uav_dq_nav.learning.bins import BEST, BEST_SQUARED, REPORTS, UNHEARD, X, Y
from uav_dq_nav.learning.measurements import Measurements
from uav_dq_nav.learning.path_loss import PathLoss
from uav_dq_nav.scenario.settings import Link

_NOTHING_HEARD = -10.0  # dB from the threshold: the level of a report without stations


class Samples:
    def __init__(self, link: Link, measurements: Measurements, path_loss: PathLoss) -> None:
        self._measurements, self._path_loss = measurements, path_loss
        self._bins = measurements.bins[link.quantity]
        self._fading = measurements.fading[link.quantity]
        self._nothing = link.threshold + _NOTHING_HEARD
        self._when_read = np.zeros(0)  # each bin's fingerprint
        self.best = np.zeros(0)

    def catch_up(self) -> NDArray[np.int64]:
        """Read the bins that have changed, and return their rows."""
        if more := len(self._bins) - len(self.best):
            self._when_read = np.append(self._when_read, np.full(more, -1.0))
            self.best = np.append(self.best, np.zeros(more))
        changed = np.flatnonzero(self._fingerprints() != self._when_read)
        if len(changed):
            self.read(changed)
        return changed

    def outdate(self) -> None:
        self._when_read[:] = -1

    def read(self, rows: NDArray[np.int64]) -> None:
        bins, dark = self._bins, self._measurements.dark
        if self._fading.blurs_readings:
            best = faded_best_levels(bins, rows, self._path_loss, self._fading.variance, dark)
        else:
            best = clean_best_levels(bins, rows, dark)
        best = np.where(np.isnan(best), self._nothing, best)
        unheard = bins.summary[rows, UNHEARD] / self.count(rows)
        self.best[rows] = (1 - unheard) * best + unheard * self._nothing
        self._when_read[rows] = self._fingerprints()[rows]

    def measured(self) -> NDArray[np.int64]:
        """The rows that have been read and hold reports."""
        return np.flatnonzero(self._bins.summary[: len(self.best), REPORTS] > 0)

    def points(self, rows: NDArray[np.int64]) -> NDArray[np.float64]:
        return self._bins.summary[rows, X : Y + 1]

    def scatter(self) -> float:
        """The variance of one reading about its bin's mean."""
        if self._fading.blurs_readings:
            return self._fading.variance
        summary = self._bins.summary
        count = summary[:, REPORTS] - summary[:, UNHEARD]
        freedom = np.clip(count - 1, 0, 10)  # so that one long stay does not speak for everywhere
        within = summary[:, BEST_SQUARED] - summary[:, BEST] ** 2
        within *= count / np.maximum(count - 1, 1)
        return max(float(freedom @ within) / max(freedom.sum(), 1.0), 0.0)

    def count(self, rows: NDArray[np.int64]) -> NDArray[np.float64]:
        return np.asarray(np.maximum(self._bins.summary[rows, REPORTS], 1.0))

    def _fingerprints(self) -> NDArray[np.float64]:
        """Differs after a new report, even in a bin whose count has reached its cap."""
        return np.asarray(self._bins.summary[:, REPORTS] + 1e-3 * self._bins.summary[:, BEST] ** 2)
