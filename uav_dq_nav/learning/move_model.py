"""Dyna's model: what a move to each node of the grid costs, by the map and by the flights."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import gaussian_filter
from scipy.special import ndtr

from uav_dq_nav.coverage.records import Floats, Integers
from uav_dq_nav.learning.grid_map import GridMap

# The columns of `MoveModel.table`, as in _replay.c.
USED = 0  # the share of a move's time that the ledger will count as outage
ENTERS, STAYS = 1, 2  # the chances of an outage here, after coverage and after outage
TO_SURE, TO_HOPED = 3, 4  # seconds to sure coverage, and to coverage that is hoped for
WEIGHT = 5  # of the penalty for a move that the safety rule would refuse
EXTRA = 6  # cost beside the time, as a share of it

_SAMPLES = 16  # each table's map has the error of a mean of this many samples
_LEAST_CHANGE = 0.1  # of a node's inputs, for its row to be made again
_CHARGE_REACH = 1.5  # nodes
# The rest are in standard deviations.
_TREND_OPTIMISM = 8.0  # times as much: the trend's errors are found from afar, for free
_COUNTED = 0.4  # the ledger counts on the safe side
_CONFIRMED = 1.2  # over the threshold, for the ledger to end an outage
_PERSISTENCE = 0.8  # an outage makes one at the next node likelier


class Attitude(NamedTuple):
    """Towards ground where the map is unsure."""

    optimism: float  # standard deviations added to the level; negative for caution
    price: float  # seconds that a second of likely outage costs there


class MoveModel:
    def __init__(self, grid_map: GridMap, attitude: Attitude, seed: int) -> None:
        self.grid, self._map, self.attitude = grid_map.grid, grid_map, attitude
        nodes = len(self.grid.points)
        self.table = np.zeros((nodes, 2, 7), np.float32)  # [node, Q table, column]
        self._charges = np.zeros(nodes)
        self._inputs = np.full((nodes, 7), np.inf, np.float32)  # what `table` was made from
        noise = np.random.default_rng(seed).standard_normal((2, *self.grid.shape))
        noise = gaussian_filter(noise, (0, 1, 2, 2)).reshape(2, nodes).T
        self._errors = noise / noise.std() / np.sqrt(_SAMPLES)
        self.update()

    def update(self) -> Integers:
        """Follow the map. Returns the nodes that changed."""
        grid, known, (optimism, price) = self.grid, self._map, self.attitude
        # A node stands for its cell, across which the level changes.
        east, north = np.gradient(known.mean.reshape(grid.shape), axis=(1, 2))
        spread = np.sqrt(known.std**2 + (east**2 + north**2).ravel() / 12)
        # Measured ground gives no cause for optimism, but caution applies everywhere.
        hoped = known.mean + known.std * np.minimum(optimism * known.unexplained**2, optimism)
        hoped += known.trend_std * max(optimism, 0) * _TREND_OPTIMISM
        inputs = np.column_stack(
            [
                (hoped / spread).clip(-3, 3.5),
                known.std / spread,
                spread / np.hypot(spread, known.radio_map.noise),
                grid.seconds_straight_to(known.is_sure),
                grid.seconds_straight_to(known.is_sure | grid.free & (hoped > 0)),
                self._charges,
                np.minimum(known.std / 0.5, 1) * price,
            ]
        )
        scale = 1 + (np.arange(7) == 6) * price / 2
        changed = np.flatnonzero((abs(inputs - self._inputs) > _LEAST_CHANGE * scale).any(axis=1))
        self._inputs[changed] = inputs[changed]
        self.table[changed] = _rows(inputs[changed], self._errors[changed])
        return changed

    def charge(self, point: Floats, share: float) -> Integers:
        """Learn from a flight that moves near `point` cost more than the map says."""
        squares = (((self.grid.points - point) / self.grid.spacing) ** 2).sum(axis=1)
        nodes = np.flatnonzero(squares < (3 * _CHARGE_REACH) ** 2)
        more = share * np.exp(-squares[nodes] / _CHARGE_REACH**2)
        self._charges[nodes] += more
        self.table[nodes, :, EXTRA] += more[:, None]
        return nodes

    def extra(self, node: int) -> float:
        return float(self.table[node, :, EXTRA].mean())

    def halve_charges(self) -> None:
        """From flight to flight, since the map has learned more meanwhile."""
        self._charges /= 2


def _rows(inputs: Floats, errors: Floats) -> NDArray[np.float32]:
    """`gain` is the share of the spread that the next reading there removes."""
    score, unsure, gain, to_sure, to_hoped, charges, price = inputs.T[..., None]
    score = score + unsure * errors
    chance = ndtr(-score)
    confirmed = (score - _CONFIRMED * np.sqrt(1 - gain**2)) / gain
    columns = (
        ndtr(_COUNTED * unsure - score),
        ndtr(-confirmed - _PERSISTENCE / 2),
        ndtr(-confirmed + _PERSISTENCE),
        to_sure,
        to_hoped,
        chance + chance**4,
        charges + price * chance**2,
    )
    return np.stack(np.broadcast_arrays(*columns), axis=-1)
