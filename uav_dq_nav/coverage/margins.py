"""The link's margin over its threshold, averaged in bins: the Gaussian process's data."""

from __future__ import annotations

import numpy as np
from scipy.spatial import cKDTree

from uav_dq_nav.coverage.measurements import places_of
from uav_dq_nav.coverage.records import Floats, Records, bins_of, blank_records
from uav_dq_nav.scenario.settings import Link

NO_LINK = -10.0  # dB: the margin of a report in which no cell is heard
_NOISE_PRIOR, _PRIOR_REPORTS = 1.5, 3  # dB of one reading, and how many readings that is worth
_ROUNDING = 0.3  # dB, of levels in whole dB
_RAYLEIGH_MEAN, _RAYLEIGH_STD = -2.51, 5.57  # dB, of a faded level against its local mean
_FADING_NOISE = 3.6, 4.6  # dB: from over any modem's noise to nearly that of Rayleigh fading
_RECENT, _RIVALS = 8, 6  # records that tell which of this many cells is best under the fading
_NEAR = 50.0  # m; a record from further away, as of the last flight's end, does not tell
_MOST_REPORTS = 6  # of one bin towards the noise, so that a long hover does not speak for all


class Margins:
    """A bin keeps its row for good, so that others may refer to it."""

    def __init__(self, link: Link, size: float) -> None:
        self._link, self._size = link, size
        self._rows: dict[tuple[int, ...], int] = {}
        self._sums, self._fading = np.zeros((0, 10)), 0.0

    @property
    def capacity(self) -> int:
        """More than any row's number."""
        return len(self._rows) + 1

    def of(self, records: Records) -> Floats:
        """The local mean margin by each of the next records; NaN if it has none."""
        margin = records[self._link.quantity] - self._link.threshold
        if self._fading:
            margin -= self._fading * self._fading_bias(records)
        share = records["unheard"] / np.maximum(records["reports"], 1)
        return np.where(share == 1, NO_LINK, margin + share * (NO_LINK - margin))

    def clear(self) -> None:
        self._sums[:], self._recent = 0, blank_records(0)

    def add(self, records: Records, weights: Floats) -> None:
        """`weights` are those of one report in each record."""
        quantity = self._link.quantity
        margin = records[quantity] - self._link.threshold
        heard = weights * (records["reports"] - records["unheard"]) * np.isfinite(margin)
        unheard, margin = weights * records["unheard"], np.nan_to_num(margin)
        squares = margin**2 + np.nan_to_num(records[quantity.partition("_")[0] + "_var"])
        places, count = places_of(records), heard + unheard
        sums = np.column_stack(
            [
                count,
                count[:, None] * places,
                heard * margin + unheard * NO_LINK,
                count * weights,
                heard * self._fading_bias(records),
                heard,
                heard * margin,
                heard * squares,
            ]
        )[count > 0]
        keys = map(tuple, bins_of(places[count > 0], self._size).tolist())
        rows = [self._rows.setdefault(key, len(self._rows)) for key in keys]
        self._sums = np.pad(self._sums, ((0, len(self._rows) - len(self._sums)), (0, 0)))
        np.add.at(self._sums, np.array(rows, int), sums)
        self.rows = np.flatnonzero(self._sums[:, 0] > 0)
        self.count = self._sums[self.rows, 0]
        means = self._sums[self.rows, 1:7] / self.count[:, None]
        self._recent = np.concatenate([self._recent, records[-_RECENT:]])[-_RECENT:]
        scatter = self._scatter()
        self._fading = self._share_of_fading(scatter)
        self.noise = max(scatter, self._fading * _RAYLEIGH_STD)  # of one reading of one cell
        self.points, self.freshness = means[:, :3], means[:, 4]
        self.margin = means[:, 3] - self._fading * means[:, 5]

    def _fading_bias(self, records: Records) -> Floats:
        """By how much each record's level would be over the local mean, under Rayleigh fading.

        A mean in dB is too low, and the best of several fading cells too high. The cell that was
        best in the records before is as good a choice, and owes nothing to this record's luck.
        """
        quantity, both = self._link.quantity, np.concatenate([self._recent, records])
        now, places = np.arange(len(self._recent), len(both)), places_of(both)
        slots = max(int((both["cell"] >= 0).any(axis=0).sum()), 1)
        cells, levels = both["cell"][:, :slots], both[f"cell_{quantity}"][:, :slots]
        # A cell that is not in a record counts as the weakest one that is.
        excess = np.nan_to_num(levels - np.fmin.reduce(levels, axis=1, keepdims=True))
        scores = np.where(np.isfinite(levels[now, :_RIVALS]), 0.0, -np.inf)
        for before in (np.maximum(now - lag, 0) for lag in range(1, _RECENT + 1)):
            is_same = cells[now, :_RIVALS, None] == cells[before, None]
            is_near = ((places[now] - places[before]) ** 2).sum(axis=1) < _NEAR**2
            scores += np.einsum("nrs,ns->nr", is_same, excess[before]) * is_near[:, None]
        level = levels[now, scores.argmax(axis=1)]
        return np.nan_to_num(records[quantity] - level) + _RAYLEIGH_MEAN

    def _share_of_fading(self, scatter: float) -> float:
        """The best of several fading cells scatters less, the more it gains by the choice."""
        bias, heard = self._sums[:, 6:8].sum(axis=0)
        gain = max(bias / heard - _RAYLEIGH_MEAN, 0.0) if heard else 0.0
        return float(np.interp(scatter * (1 + gain / _RAYLEIGH_STD), _FADING_NOISE, (0, 1)))

    def _scatter(self) -> float:
        """Of the readings about their bin's mean."""
        count, total, squares = self._sums[self._sums[:, 7] > 1.5, 7:].T
        freedom = np.minimum(count - 1, _MOST_REPORTS)
        variance = np.maximum(squares - total**2 / count, 0) / (count - 1)
        # In some bins the level changes steeply, which is no noise.
        variance = np.minimum(variance, 5 * (freedom @ variance) / (freedom.sum() + 1e-9))
        prior = _PRIOR_REPORTS / (1 + freedom.sum() / 10)
        guess = _NOISE_PRIOR if freedom.sum() > 30 else self._most_noise()
        return float(np.sqrt((freedom @ variance + prior * guess**2) / (freedom.sum() + prior)))

    def _most_noise(self) -> float:
        """A log may have one report to a bin. Its noise is no more than the steps between bins."""
        sums = self._sums[self._sums[:, 7] > 0][:5000]
        if len(sums) < 200:
            return _NOISE_PRIOR
        points, levels = sums[:, 1:4] / sums[:, :1], sums[:, 8] / sums[:, 7]
        nearest = cKDTree(points).query(points, [2])[1][:, 0]
        # The median of |a - b| is 0.95 of the standard deviation of a and of b.
        return float(
            np.clip(np.median(abs(levels - levels[nearest])) / 0.95, _ROUNDING, _NOISE_PRIOR)
        )
