"""The outline of the ground that has been measured."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import cKDTree

from uav_dq_nav.learning.bins import Bins

_PATCH = 16  # bins a side


class Ground:
    def __init__(self, bins: Bins) -> None:
        self._bins = bins
        self.extent = 0.0  # metres across it
        self.only_line: NDArray[np.float64] | None = None  # its direction, if it is straight
        self._outline: cKDTree | None = None  # a point in each patch

    def follow(self, rows: NDArray[np.int64], points: NDArray[np.float64]) -> None:
        """Take in the measured bins, oldest first, and their places."""
        if self.rough_distance(points[-1:], np.inf)[0] > _PATCH / 2 * self._bins.size:
            first = np.unique(self._patches(rows), return_index=True)[1]
            self._outline = cKDTree(points[np.append(first, -1)])
        if self.extent < 100 or self.only_line is not None or len(points) % 16 == 0:
            offsets = points - points.mean(axis=0)
            axes = np.linalg.eigh(offsets.T @ offsets)[1]
            width, length = np.ptp(offsets @ axes, axis=0)
            self.extent = float(length)
            self.only_line = axes[:, 1] if length > 12 and width < 6 else None

    def rough_distance(self, points: NDArray[np.float64], reach: float) -> NDArray[np.float64]:
        """To the ground, within a patch's width; infinite beyond `reach`."""
        if self._outline is None:
            return np.full(len(points), np.inf)
        return np.asarray(self._outline.query(points, distance_upper_bound=reach)[0])

    def mean_of(self, rows: NDArray[np.int64], values: NDArray[np.float64]) -> float:
        """Each patch counts once, however long the drone stayed in it."""
        patch = np.unique(self._patches(rows), return_inverse=True)[1]
        return float(np.mean(np.bincount(patch, values) / np.bincount(patch)))

    def _patches(self, rows: NDArray[np.int64]) -> NDArray[np.int64]:
        return np.asarray(self._bins.cell[rows] // _PATCH @ [1_000_003, 1])
