"""Dyna's model: what a move to each node of the grid costs, by the map and by the flights."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import distance_transform_edt, gaussian_filter
from scipy.special import ndtr

from uav_dq_nav.coverage.gaussian_process import NEIGHBOURS
from uav_dq_nav.coverage.radio_map import Neighbours, RadioMap
from uav_dq_nav.coverage.records import Floats, Integers
from uav_dq_nav.learning.grid import Grid
from uav_dq_nav.safety.ledger import SURE
from uav_dq_nav.scenario.settings import Settings

# The columns of `MoveModel.table`, as in _replay.c.
OUT, ENTERS, STAYS, TO_SURE, TO_HOPED, WEIGHT, EXTRA = range(7)
_SAMPLES = 16  # of the map, whose mean one table learns from
_PERSISTENCE = 0.8  # standard deviations by which an outage makes the next likelier
_REFRESHED = 300  # nodes whose neighbours in the map are sought again, in one update


class MoveModel:
    def __init__(
        self,
        settings: Settings,
        grid: Grid,
        radio_map: RadioMap,
        seed: int,
        optimism: float,
        price: float = 0.0,
    ) -> None:
        self._settings, self._grid, self._map = settings, grid, radio_map
        nodes = len(grid.points)
        self.table = np.zeros((nodes, 2, 7), np.float32)  # [node, Q table, column]
        self.optimism, self.price = optimism, price
        self._near = Neighbours(
            np.zeros((nodes, NEIGHBOURS), int), np.zeros((nodes, NEIGHBOURS)), *np.ones((2, nodes))
        )
        self._outdated, self._fits = np.ones(nodes), -1
        self._changes = radio_map.changes
        self._margin, self._extra = np.zeros((3, nodes)), np.zeros(nodes)
        self._seen = np.full((nodes, 7), np.inf, np.float32)  # what `table` was last made from
        noise = np.random.default_rng(seed).standard_normal((2, *grid.shape))
        noise = gaussian_filter(noise, (0, 1, 2, 2)).reshape(2, nodes).T
        self._errors = noise / noise.std() / np.sqrt(_SAMPLES)
        self.update(np.zeros((0, 3)), nodes)

    def charge(self, point: Floats, share: float) -> Integers:
        """Learn from a flight that moves near `point` cost more than the map says."""
        squares = (((self._grid.points - point) / self._grid.spacing) ** 2).sum(axis=1)
        nodes = np.flatnonzero(squares < 16)
        more = share * np.exp(-squares[nodes] / 1.5**2)
        self._extra[nodes] += more
        self.table[nodes, :, EXTRA] += more[:, None]
        return nodes

    def forget_charges(self) -> None:
        """In part, from flight to flight, since the map has learned more meanwhile."""
        self._extra *= 0.5

    @property
    def unexplained(self) -> Floats:
        return self._near.unexplained

    def update(self, measured: Floats, most: int = _REFRESHED) -> Integers:
        """Follow the map after it has measured at these places. Returns the nodes that changed."""
        grid = self._grid
        self._read_map(measured, most)
        mean, std, trend_std = self._margin
        self.score = score = mean / std
        # With no sure coverage anywhere, the likeliest stands in for it.
        self.is_sure = grid.free & (score >= min(SURE, score[grid.free].max(initial=-9) - 0.1))
        self.sure_points = grid.points[self.is_sure]
        # A node stands for its cell, across which the level changes.
        slopes = np.gradient(mean.reshape(grid.shape), axis=(1, 2))
        spread = np.sqrt(std**2 + (slopes[0] ** 2 + slopes[1] ** 2).ravel() * 0.08)
        # Measured ground gives no cause for optimism, but caution applies everywhere.
        hoped = mean + std * np.minimum(self.optimism * self._near.unexplained**2, self.optimism)
        hoped += trend_std * max(self.optimism, 0) * 4
        inputs = np.column_stack(
            [
                (hoped / spread).clip(-3, 3.5),
                std / spread,
                self._seconds_to(self.is_sure),
                self._seconds_to(self.is_sure | grid.free & (hoped > 0)),
                self._extra,
                np.minimum(std / 0.5, 1) * self.price / 10,
                spread / np.hypot(spread, self._map.noise),
            ]
        )
        changed = np.flatnonzero((abs(inputs - self._seen) > 0.1).any(axis=1))
        self._seen[changed] = inputs[changed]
        self.table[changed] = self._rows(inputs[changed], self._errors[changed])
        return changed

    def _rows(self, inputs: Floats, errors: Floats) -> NDArray[np.float32]:
        score, unsure, to_sure, to_hoped, extra, price, gain = inputs.T[..., None]
        score = score + unsure * errors
        out = ndtr(-score)
        # The ledger ends an outage only where it is sure of coverage after the next reading.
        confirmed = (score - 1.2 * np.sqrt(1 - gain**2)) / gain
        enters, stays = ndtr(-confirmed - 0.5 * _PERSISTENCE), ndtr(_PERSISTENCE - confirmed)
        extra = extra + 10 * price * out**2
        used = ndtr(0.4 * unsure - score)
        columns = used, enters, stays, to_sure, to_hoped, out * (1 + 1 * out**3), extra
        return np.stack(np.broadcast_arrays(*columns), axis=-1)

    def _read_map(self, measured: Floats, most: int) -> None:
        points = self._grid.points
        if self._changes != self._map.changes:
            self._changes, most = self._map.changes, 10 * most
            self._outdated += 1 - self._near.unexplained
        if is_refitted := self._fits != self._map.fits:
            self._fits, self._prior = self._map.fits, self._map.prior(points)
            self._outdated += 0.003
        for place in measured[:: 1 + len(measured) // 4]:
            offsets = (points - place) / self._grid.spacing
            self._outdated += 1 / (1 + np.einsum("nk,nk->n", offsets, offsets) / 4) ** 1.5
        nodes = np.argpartition(self._outdated, -min(most, len(points)))[-most:]
        for part in np.array_split(nodes, 1 + len(nodes) // 5000):
            near = self._map.neighbours(points[part])
            count = near.rows.shape[1]
            self._near.weights[part] = 0
            self._near.rows[part, :count], self._near.weights[part, :count] = near[:2]
            self._near.unexplained[part], self._near.doubt[part] = near[2:]
        self._outdated[nodes] = 0
        which = slice(None) if is_refitted else nodes
        near = Neighbours(*(part[which] for part in self._near))
        self._margin[:, which] = self._map.margin(self._prior[which], near)

    def _seconds_to(self, targets: NDArray[np.bool_]) -> Floats:
        """In a straight line, and no more than matters to the limits."""
        grid, mission = self._grid, self._settings.mission
        steps = grid.spacing[[2, 0, 1]] / (mission.climb_rate, mission.v_max, mission.v_max)
        is_away = ~targets.reshape(grid.shape)
        if len(grid.heights) == 1:
            is_away, steps = is_away[0], steps[1:]
        return distance_transform_edt(is_away, steps).ravel().clip(max=60)
