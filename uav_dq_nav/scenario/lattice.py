"""A square lattice over the airspace, and the straight moves between its nodes."""

from __future__ import annotations

import math

import numpy as np
from numba import njit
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
        # neighbours[node, move] is the node reached, or -1 where the move leaves the airspace.
        self.neighbours = _neighbours(self.x, self.y, cell, self.free, self.moves, airspace.walls())

    def nearest_nodes(self, points: NDArray[np.float64]) -> NDArray[np.int64]:
        steps = np.rint((points - self.points[0]) / self.cell).astype(np.int64)
        return np.asarray(np.ravel_multi_index(tuple(steps.T), (len(self.x), len(self.y)), "clip"))


def _axis(low: float, high: float, anchor: float, cell: float) -> NDArray[np.float64]:
    first, last = math.ceil((low - anchor) / cell), math.floor((high - anchor) / cell)
    return anchor + cell * np.arange(first, last + 1, dtype=float)


@njit(cache=True)
def crosses(x1: float, y1: float, x2: float, y2: float, wall: NDArray[np.float64]) -> bool:
    """Whether the segment from (x1, y1) to (x2, y2) crosses `wall`."""
    dx, dy, wall_dx, wall_dy = x2 - x1, y2 - y1, wall[2] - wall[0], wall[3] - wall[1]
    first_is_left = dx * (wall[1] - y1) > dy * (wall[0] - x1)
    second_is_left = dx * (wall[3] - y1) > dy * (wall[2] - x1)
    if first_is_left == second_is_left:
        return False
    starts_left = wall_dx * (y1 - wall[1]) > wall_dy * (x1 - wall[0])
    ends_left = wall_dx * (y2 - wall[1]) > wall_dy * (x2 - wall[0])
    return bool(starts_left != ends_left)


@njit(cache=True)
def _neighbours(
    x: NDArray[np.float64],
    y: NDArray[np.float64],
    cell: float,
    free: NDArray[np.bool_],
    moves: NDArray[np.int64],
    walls: NDArray[np.float64],
) -> NDArray[np.int32]:
    nx, ny = len(x), len(y)
    neighbours = np.full((nx * ny, len(moves)), -1, np.int32)
    for node in np.flatnonzero(free):
        for move in range(len(moves)):
            i, j = node // ny + moves[move, 0], node % ny + moves[move, 1]
            if 0 <= i < nx and 0 <= j < ny and free[i * ny + j]:
                neighbours[node, move] = i * ny + j
    # A zone thinner than a move can lie between two free nodes.
    reach = cell * (moves.max() + 1)
    for wall in walls:
        i_first = np.searchsorted(x, min(wall[0], wall[2]) - reach)
        i_last = np.searchsorted(x, max(wall[0], wall[2]) + reach)
        j_first = np.searchsorted(y, min(wall[1], wall[3]) - reach)
        j_last = np.searchsorted(y, max(wall[1], wall[3]) + reach)
        for i in range(i_first, i_last):
            for j in range(j_first, j_last):
                for move in range(len(moves)):
                    other = neighbours[i * ny + j, move]
                    if other >= 0 and crosses(x[i], y[j], x[other // ny], y[other % ny], wall):
                        neighbours[i * ny + j, move] = -1
    return neighbours
