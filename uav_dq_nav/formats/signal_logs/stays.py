"""Long stays in one spot, which would otherwise outweigh the air around them."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from uav_dq_nav.formats.signal_logs.values import Floats

_SQUARE = 10.0  # metres; a spot is three by three of them
_FACTOR = 6  # a stay has this many times the reports of a usual spot,
_LEAST_REPORTS = 20  # and at least this many,
_WIDEST = 10  # within this many squares. A longer heap is a line that was flown often
_AROUND = (6, 20)  # squares; the nearer that has any reports
_UNLIKE = 4.0  # dB
_TOUCHING = np.ones((3, 3), np.int32)


class Stays:
    """Found by place and not by time, which needs no clock and adds up the visits to a spot."""

    def __init__(self, x: Floats, y: Floats) -> None:
        i, j = (((values - values.min()) // _SQUARE).astype(int) for values in (x, y))
        shape = (i.max() + 1, j.max() + 1)
        self._square = np.ravel_multi_index((i, j), shape)  # of each report
        self._counts = np.bincount(self._square, minlength=shape[0] * shape[1]).reshape(shape)
        spots = ndimage.convolve(self._counts, _TOUCHING, mode="constant")
        heaps = np.zeros(shape, bool)
        crowd = max(_LEAST_REPORTS, _FACTOR * np.median(spots[self._counts > 0]))
        while crowd <= spots.max():  # a stay may itself lie on a line that was flown often
            labels, _ = ndimage.label(spots >= crowd, _TOUCHING)
            for label, box in enumerate(ndimage.find_objects(labels), 1):
                if max(labels[box].shape) <= _WIDEST:
                    heaps[box] |= labels[box] == label
            crowd *= _FACTOR
        self._labels, self._count = ndimage.label(heaps, _TOUCHING)
        self._stay = self._labels.ravel()[self._square]  # of each report; 0 is none

    def at_the_ends(self) -> NDArray[np.bool_]:
        """The reports of the stays in which the log begins and ends."""
        return np.isin(self._stay, self._stay[[0, -1]]) & (self._stay > 0)

    def unlike_the_air(self, level: Floats) -> NDArray[np.bool_]:
        """The reports of the stays whose mean level differs from that around them."""
        heard, labels = np.isfinite(level), self._labels
        sums, counts = (
            np.bincount(self._square[heard], weights, labels.size).reshape(labels.shape)
            for weights in (level[heard], None)
        )
        unlike = np.zeros(self._count + 1, bool)
        for label, box in enumerate(ndimage.find_objects(labels), 1):
            for reach in _AROUND:
                near = tuple(slice(max(0, s.start - reach), s.stop + reach) for s in box)
                parts = labels[near] == label, labels[near] == 0
                if all(counts[near][part].any() for part in parts):
                    stay, air = (sums[near][p].sum() / counts[near][p].sum() for p in parts)
                    unlike[label] = abs(stay - air) > _UNLIKE
                    break
        return unlike[self._stay]

    def surplus(self) -> NDArray[np.bool_]:
        """All reports of the stays but a usual square's number, which are evenly spaced."""
        rows = np.flatnonzero(self._stay)
        rows = rows[np.argsort(self._square[rows], kind="stable")]
        square = self._square[rows]
        rank = np.arange(len(rows)) - np.searchsorted(square, square)
        usual = np.median(self._counts[self._counts > 0])
        stride = np.ceil(self._counts.ravel()[square] / usual).astype(int)
        surplus = np.zeros(len(self._square), bool)
        surplus[rows] = rank % stride != stride // 2
        return surplus
