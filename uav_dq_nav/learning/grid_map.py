"""The radio map at every node of the grid, kept up to date with bounded work."""

from __future__ import annotations

import numpy as np
from scipy.special import ndtr

from uav_dq_nav.coverage.gaussian_process import NEIGHBOURS
from uav_dq_nav.coverage.radio_map import Neighbours, RadioMap
from uav_dq_nav.coverage.records import Floats
from uav_dq_nav.learning.grid import Grid
from uav_dq_nav.safety.ledger import SURE


class GridMap:
    """`mean`, `std` and `trend_std` are of the margin. `score` is the mean in deviations."""

    def __init__(self, grid: Grid, radio_map: RadioMap) -> None:
        self.grid, self.radio_map = grid, radio_map
        nodes = len(grid.points)
        rows, weights = np.zeros((nodes, NEIGHBOURS), int), np.zeros((nodes, NEIGHBOURS))
        self._near = Neighbours(rows, weights, np.ones(nodes), np.ones(nodes))
        self._margin = np.zeros((3, nodes))
        self.mean, self.std, self.trend_std = self._margin
        self.unexplained = self._near.unexplained
        self._outdated, self._fits, self._changes = np.ones(nodes), -1, radio_map.changes
        self.update(np.zeros((0, 3)), nodes)

    def update(self, measured: Floats, most: int = 300) -> None:
        """After measurements at these places. Only the `most` outdated nodes look for their
        nearest measurements again, which is the costly part."""
        points, radio_map = self.grid.points, self.radio_map
        if self._changes != radio_map.changes:
            self._changes, most = radio_map.changes, 10 * most
            self._outdated += 1 - self.unexplained
        if is_refitted := self._fits != radio_map.fits:
            self._fits, self._prior = radio_map.fits, radio_map.prior(points)
            self._outdated += 0.003
        for place in measured[:: 1 + len(measured) // 4]:
            offsets = (points - place) / self.grid.spacing
            self._outdated += (1 + np.einsum("nk,nk->n", offsets, offsets) / 4) ** -1.5
        nodes = np.argpartition(self._outdated, -min(most, len(points)))[-most:]
        for part in np.array_split(nodes, 1 + len(nodes) // 5000):
            near = radio_map.neighbours(points[part])
            count = near.rows.shape[1]
            self._near.weights[part] = 0
            self._near.rows[part, :count], self._near.weights[part, :count] = near[:2]
            self._near.unexplained[part], self._near.doubt[part] = near[2:]
        self._outdated[nodes] = 0
        which = slice(None) if is_refitted else nodes
        near = Neighbours._make(part[which] for part in self._near)
        self._margin[:, which] = radio_map.margin(self._prior[which], near)
        self.score, free = self.mean / self.std, self.grid.free
        # With no sure coverage anywhere, the likeliest stands in for it.
        best = self.score[free].max(initial=-np.inf)
        self.is_sure = free & (self.score >= min(SURE, best - 0.1))
        self.sure_points = points[self.is_sure]

    def outage_chances(self, height: float) -> tuple[Floats, Floats, Floats]:
        """x, y and the chance of outage at each node of the nearest height."""
        grid = self.grid
        layer, points = abs(grid.heights - height).argmin(), grid.points.reshape(*grid.shape, 3)[0]
        return points[:, 0, 0], points[0, :, 1], ndtr(-self.score.reshape(grid.shape)[layer])
