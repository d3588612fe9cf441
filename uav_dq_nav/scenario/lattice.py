"""A square lattice over the airspace, and the straight moves between its nodes."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from uav_dq_nav.scenario.airspace import Airspace


def lattice_moves(headings: int) -> NDArray[np.int64]:
    """The 8, 16 or 32 shortest steps in distinct directions, anticlockwise from east."""
    reach = {8: 1, 16: 2, 32: 3}[headings]
    span = range(-reach, reach + 1)
    moves = [(i, j) for i in span for j in span if math.gcd(i, j) == 1]
    return np.array(sorted(moves, key=lambda move: math.atan2(move[1], move[0]) % math.tau))


class Lattice:
    """Node `i * len(y) + j` stands at `x[i], y[j]`, and one node stands on `anchor`."""

    def __init__(self, airspace: Airspace, anchor: ArrayLike, cell: float, headings: int) -> None:
        self.cell = cell
        self.moves = lattice_moves(headings)
        self.lengths = cell * np.hypot(self.moves[:, 0], self.moves[:, 1])
        x_min, y_min, x_max, y_max = airspace.area
        anchor_x, anchor_y = np.asarray(anchor, dtype=float)
        self.x = _axis(x_min, x_max, anchor_x, cell)
        self.y = _axis(y_min, y_max, anchor_y, cell)
        self.points = np.stack(np.meshgrid(self.x, self.y, indexing="ij"), -1).reshape(-1, 2)
        self.free = airspace.allows_each(self.points[:, 0], self.points[:, 1])
        self._walls = airspace.walls()
        self.neighbours = self.reached_by(self.moves)

    def reached_by(self, moves: NDArray[np.int64]) -> NDArray[np.int32]:
        """`[node, move]`: the node reached, or -1 where the move leaves the airspace."""
        nx, ny, reach = len(self.x), len(self.y), abs(moves).max()
        numbers = np.where(self.free, np.arange(nx * ny, dtype=np.int32), -1).reshape(nx, ny)
        padded = np.pad(numbers, reach, constant_values=-1)
        reached = np.stack([padded[i : i + nx, j : j + ny] for i, j in moves + reach], axis=-1)
        reached[numbers < 0] = -1
        # A zone thinner than a move can lie between two free nodes.
        dx, dy = self.cell * moves.T
        for x1, y1, x2, y2 in self._walls:
            near = self.cell * (reach + 1) * np.array([-1, 1])
            rows = slice(*np.searchsorted(self.x, near + sorted((x1, x2))))
            columns = slice(*np.searchsorted(self.y, near + sorted((y1, y2))))
            x, y = self.x[rows, None, None], self.y[columns, None]
            is_astride = (dx * (y1 - y) > dy * (x1 - x)) != (dx * (y2 - y) > dy * (x2 - x))
            starts_left = (x2 - x1) * (y - y1) > (y2 - y1) * (x - x1)
            ends_left = (x2 - x1) * (y + dy - y1) > (y2 - y1) * (x + dx - x1)
            reached[rows, columns][is_astride & (starts_left != ends_left)] = -1
        return reached.reshape(nx * ny, -1)


def _axis(low: float, high: float, anchor: float, cell: float) -> NDArray[np.float64]:
    first, last = math.ceil((low - anchor) / cell), math.floor((high - anchor) / cell)
    return anchor + cell * np.arange(first, last + 1, dtype=float)
