"""Finds how late a modem's reports really are, from ground that is flown in two directions.

With a wrong delay, the same feature of the signal lands at two places. So each report is compared
with the nearest earlier one, as placed by each of some delays, and Bayes' rule weighs the delays.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Mapping

import numpy as np

from uav_dq_nav.coverage.records import Floats
from uav_dq_nav.navigation.pose_tracker import PoseTracker

_FACTORS = np.array([0.25, 0.5, 0.75, 1.0, 1.25, 1.5, 1.75, 2.0, 2.5, 3.0])  # of the delay told
_PRIOR_STD, _MOST_LATER = 0.4, 5.0  # of the factor's logarithm; s
_TRUST = 1.5  # added to the logarithm of the chance of the delay told
_NOISE, _AMPLITUDE, _LENGTH = 1.5, 3.5, 40.0  # dB, dB and m: a rough variogram of any level
_FREEDOM = 4  # of Student's t
_MOST_REPORTS, _LEAST_STEP = 1000, 4.0  # that are kept; metres between them


class ReportDelay:
    """`seconds` is the estimate, and `std` its standard deviation. A delay of 0 is believed."""

    def __init__(self, told: float, tracker: PoseTracker) -> None:
        self._tracker, self._delays = tracker, np.minimum(told * _FACTORS, told + _MOST_LATER)
        self._places = np.zeros((0, len(_FACTORS), 3))  # of each report, by each delay
        self._levels: deque[Mapping[str, float]] = deque(maxlen=_MOST_REPORTS)
        self._log_chances = -0.5 * (np.log(_FACTORS) / _PRIOR_STD) ** 2 + _TRUST * (_FACTORS == 1)
        self._estimate()

    def hear(self, stamp: float, levels: Mapping[str, float]) -> None:
        """`levels` are whatever the report holds in dB, by name."""
        times = stamp - self._delays if self.seconds else []
        found = [(self._tracker.position_at(t), self._tracker.altitude_at(t)) for t in times]
        places = np.array([(*xy, z or 0.0) for xy, z in found if xy is not None])
        if len(places) < len(_FACTORS):
            return
        if self._levels:
            distances = np.linalg.norm(self._places - places, axis=-1)
            if distances[-1].max() < _LEAST_STEP:
                return
            self._weigh(levels, distances)
        self._places = np.concatenate([self._places, places[None]])[-_MOST_REPORTS:]
        self._levels.append(levels)

    def _weigh(self, levels: Mapping[str, float], distances: Floats) -> None:
        nearest = [self._levels[n] for n in distances.argmin(axis=0)]
        names = [name for name in levels if all(name in other for other in nearest)]
        differences = np.array([[levels[n] - other[n] for other in nearest] for n in names])
        variance = 2 * (_NOISE**2 - _AMPLITUDE**2 * np.expm1(-distances.min(axis=0) / _LENGTH))
        errors = (_FREEDOM + 1) * np.log1p(differences**2 / variance / _FREEDOM) + np.log(variance)
        self._log_chances -= errors.sum(axis=0) / 2
        self._estimate()

    def _estimate(self) -> None:
        chances = np.exp(self._log_chances - self._log_chances.max())
        self.seconds = float(self._delays[chances.argmax()])
        self.std = float(np.sqrt(np.average((self._delays - self.seconds) ** 2, weights=chances)))
