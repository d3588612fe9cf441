"""The outage that a flight has spent, counted along its track on samples of the map.

A reading is noisy and late, so it cannot say whether the link is up now. The map holds the
readings, with their doubt. The recent track is counted anew at each decision, in hindsight.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from uav_dq_nav.coverage.radio_map import RadioMap
from uav_dq_nav.coverage.records import Floats
from uav_dq_nav.scenario.settings import Settings

SURE = 1.7  # standard deviations over the threshold, for coverage to count as sure
SPACING = 0.5  # s between the points at which outage is counted
MOST_AHEAD = 200  # points
_SAME_PLACE = 1.0  # m
_CAUTION = 1.5  # standard deviations
_LEAST_HINDSIGHT, _MOST_HINDSIGHT, _BATCH = 6.0, 25.0, 5.0  # s


class Outage(NamedTuple):
    """Seconds, in each sample of the map."""

    run: Floats  # the outage going on at the last point
    longest: Floats
    total: Floats


def count_outage(margins: Floats, seconds: Floats, before: Outage) -> Outage:
    """Along `margins[n, samples]`, which change linearly over each of `seconds[n - 1]`."""
    below, size = np.maximum(-margins, 0), abs(margins)
    lost = seconds[:, None].astype(margins.dtype) * (below[:-1] + below[1:])
    total = np.zeros_like(margins)
    np.cumsum(lost / (size[:-1] + size[1:] + 1e-12), axis=0, out=total[1:])
    when_covered = np.maximum.accumulate(np.where(margins >= 0, total, -before.run), axis=0)
    longest = (total[1:] - when_covered[:-1]).max(axis=0, initial=0.0)
    run = total[-1] - when_covered[-1]
    return Outage(run, np.maximum(longest, before.longest), before.total + total[-1])


class Ledger:
    def __init__(self, settings: Settings, radio_map: RadioMap, seed: int = 0) -> None:
        self.radio_map, self._limits = radio_map, settings.link.limits
        self._risk, self._rng = settings.safety.risk, np.random.default_rng(seed)
        hindsight = self._limits[0] if math.isfinite(self._limits[0]) else 0.0
        self._hindsight = min(max(hindsight, _LEAST_HINDSIGHT), _MOST_HINDSIGHT)
        self._hindsight += settings.link.report_delay
        self._unreported = 1.5 * settings.link.report_delay + SPACING / 2
        # Under a limit too short to turn back within, every step is a new risk.
        self._caution = _CAUTION * max(1 - min(self._limits) / (2 * self._unreported), 0.0)
        samples = int(np.clip(8 / self._risk, 200, 2000))
        points = 4 * math.ceil((self._hindsight + _BATCH) / SPACING) + MOST_AHEAD
        self._normals = self._rng.standard_normal((points, samples), np.float32)
        # Student's t tails, since a Gaussian process is only roughly right.
        self._normals *= np.sqrt(20 / self._rng.chisquare(20, samples))
        self.delay_std = 0.0  # s, of the estimate of how late the reports are
        self.last_covered = np.array([*settings.mission.start, settings.mission.altitude])
        self.begin()

    def begin(self, run: float = 0.0, longest: float = 0.0, total: float = 0.0) -> None:
        """A new flight, or one that goes on after a restart with this much spent."""
        size = self._normals.shape[1]
        self.spent = self._settled = Outage(*np.outer((run, longest, total), np.ones(size)))
        self.state, self._heard_at = (run, total), -math.inf
        self.is_last_covered_belied = False  # the drone has been back, and found none
        self.is_in_doubt = False  # of the map's older reports; it lasts to the end of an outage
        self._track = np.zeros((0, 6))  # t, x, y, z, 1 where the link was down, the map's fall

    def advance(
        self, t: float, position: Floats, down_since: float = math.inf, is_heard: bool = True
    ) -> None:
        """Extend the track. From `down_since` on it is outage, whatever the map says.

        `is_heard` says whether the newest report is over the threshold.
        """
        track, point = self._track, np.array([t, *position, 0.0, 0.0])
        if len(track) > 1 and track[-1, 0] - track[-2, 0] < 0.7 * SPACING:
            track = track[:-1]
        steps = min(math.ceil((t - track[-1, 0]) / SPACING - 0.3), 50) if len(track) else 0
        new = np.linspace(track[-1], point, steps + 1)[1:] if steps > 1 else point[None]
        new[:, 4] = 0
        self._track = track = np.vstack([track, new])
        track[track[:, 0] >= down_since, 4] = 1
        track[track[:, 0] >= t - self._unreported, 5] = self.radio_map.fall
        margins, seconds = self._margins(track[:0, 1:4]), np.diff(track[:, 0])
        self.spent = count_outage(margins, seconds, self._settled)
        rank = -1 - int(0.05 * len(self.spent.run))
        self.state = (
            float(np.partition(self.spent.run, rank)[rank]),
            float(np.partition(self.spent.total, rank)[rank]),
        )
        chances = np.maximum((margins < 0).mean(axis=1), ndtr(-SURE))
        self._heard_at = t if is_heard else self._heard_at
        self.is_in_doubt = self.radio_map.is_in_doubt or (self.is_in_doubt and not is_heard)
        chances[track[:, 0] > self._heard_at] = 1
        if chances.min() < 0.5:
            self.last_covered = track[-1 - chances[::-1].argmin(), 1:4]
            self.is_last_covered_belied = False
        elif math.dist(position, self.last_covered) < _SAME_PLACE and margins[-1].mean() < 0:
            self.is_last_covered_belied = True
        if t - track[0, 0] > self._hindsight + _BATCH:
            old = np.searchsorted(track[:, 0], t - self._hindsight)
            self._settled = count_outage(margins[: old + 1], seconds[:old], self._settled)
            self._track = track[old:]
            # Fresh errors for the new stretch; those that the whole map shares stay.
            own = self._normals[RadioMap.SHARED_ERRORS :]
            own[:] = own[self._rng.permutation(len(own))]

    def after(self, ways: list[tuple[Floats, Floats]]) -> tuple[Outage, list[Outage]]:
        """What is spent now, and after each way on: points[n, 3], and the seconds to each."""
        now, margins = len(self._track), self._margins(np.vstack([points for points, _ in ways]))
        spent = count_outage(margins[:now], np.diff(self._track[:, 0]), self._settled)
        spent = spent._replace(longest=np.zeros_like(spent.run))
        if self._caution:
            margins[now:] -= self._caution * margins[now:].std(axis=1, keepdims=True)
        ahead = np.split(margins[now:], np.cumsum([len(seconds) for _, seconds in ways])[:-1])
        return spent, [
            count_outage(np.vstack([margins[now - 1], part]), seconds, spent)
            for part, (_, seconds) in zip(ahead, ways, strict=True)
        ]

    def counted(self) -> tuple[float, float, float]:
        """The run, the longest and the total that only a share `safety.risk` of samples exceed."""
        rank = -1 - int(self._risk * len(self.spent.run))
        run, longest, total = np.partition(self.spent, rank)[:, rank].tolist()
        return run, longest, total

    def _margins(self, ahead: Floats) -> Floats:
        margins = self.radio_map.sample_margins(
            np.vstack([self._track[:, 1:4], ahead]), self._normals
        )
        margins -= 0.1 * margins.std(axis=1, keepdims=True)
        margins -= np.append(self._track[:, 5], np.full(len(ahead), self.radio_map.fall))[:, None]
        margins[np.flatnonzero(self._track[:, 4])] = -1000.0
        return margins
