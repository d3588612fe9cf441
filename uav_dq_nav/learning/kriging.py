"""Gaussian-process prediction whose cost does not grow with the data.

The measurements are averaged into a quadtree. Each tile of the plane is predicted from the nearby
ones singly and from the further ones in ever larger groups, so it solves one small system.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from uav_dq_nav.compiled import compiled
from uav_dq_nav.learning.distance_table import look_up
from uav_dq_nav.learning.linear import factorise, solve_lower

_DEPTH = 7  # levels of the tree; its roots are 64 bins a side
_MAX_SUPPORT = 96
_REACH = 256  # bins; groups further from a tile are left out
# Where nearly every bin is measured, near ones screen the rest, so a small tile reads only those.
_SMALL_TILE, _SMALL_REACH = 4, 10
_X, _Y, _SQUARES, _WEIGHT, _NOISE, _VALUES = range(6)


class Quadtree(NamedTuple):
    size: float  # of a bin, in metres
    corner: NDArray[np.int64]  # the bin at the low corner of `roots`
    roots: NDArray[np.int32]  # [nx, ny] of nodes; -1 where there is no measurement
    children: NDArray[np.int32]  # [nodes, 4]
    sums: NDArray[np.float64]  # [nodes, 5 + columns], weighted


@compiled
def build_quadtree(
    size: float,
    cells: NDArray[np.int64],
    points: NDArray[np.float64],
    values: NDArray[np.float64],
    noise: NDArray[np.float64],
    roughness: float,
) -> Quadtree:
    """`values[n, columns]` are fields measured at the same points, with the same noise.

    `roughness` is their variance between nearby bins: however exact, one bin is not its group.
    """
    shift = _DEPTH - 1
    low_i, low_j = cells[:, 0].min() >> shift, cells[:, 1].min() >> shift
    shape = ((cells[:, 0].max() >> shift) - low_i + 1, (cells[:, 1].max() >> shift) - low_j + 1)
    roots = np.full(shape, -1, np.int32)
    children = np.empty((len(cells) * _DEPTH, 4), np.int32)
    sums = np.empty((len(children), _VALUES + values.shape[1]))
    nodes = 0
    for row in range(len(cells)):
        i, j, weight, parent = cells[row, 0], cells[row, 1], 1 / (noise[row] + roughness), -1
        for level in range(shift, -1, -1):
            quarter = (i >> level & 1) * 2 + (j >> level & 1)
            root_i, root_j = (i >> shift) - low_i, (j >> shift) - low_j
            node = roots[root_i, root_j] if parent < 0 else children[parent, quarter]
            if node < 0:
                node, nodes = nodes, nodes + 1
                children[node], sums[node] = -1, 0.0
                if parent < 0:
                    roots[root_i, root_j] = node
                else:
                    children[parent, quarter] = node
            sums[node, _X] += weight * points[row, 0]
            sums[node, _Y] += weight * points[row, 1]
            sums[node, _WEIGHT] += weight
            sums[node, _SQUARES] += weight * (points[row, 0] ** 2 + points[row, 1] ** 2)
            sums[node, _NOISE] += weight**2 * noise[row]
            for column in range(values.shape[1]):
                sums[node, _VALUES + column] += weight * values[row, column]
            parent = node
    corner = np.array([low_i << shift, low_j << shift])
    return Quadtree(size, corner, roots, children[:nodes], sums[:nodes])


@compiled
def _support(
    tree: Quadtree, square: tuple[int, int, int], coarseness: int, found: NDArray[np.int64]
) -> int:
    """Fill `found` with the (node, level) that predict a tile. -1 if there are too many.

    `square` is the tile's i, j and side, in bins.
    A group is taken whole from its own width away; from half that at `coarseness` 1; and each
    further step doubles the size of the smallest groups.
    """
    tile_i, tile_j, tile = square
    nearness, finest = 1 if coarseness == 0 else 2, coarseness - 1
    count, side = 0, 1 << _DEPTH - 1
    stack = np.empty((4 * _DEPTH, 4), np.int64)
    first_i, first_j = tile_i - _REACH - tree.corner[0], tile_j - _REACH - tree.corner[1]
    last_i, last_j = first_i + 2 * _REACH + tile, first_j + 2 * _REACH + tile
    for root_i in range(max(first_i // side, 0), min(last_i // side + 1, tree.roots.shape[0])):
        for root_j in range(max(first_j // side, 0), min(last_j // side + 1, tree.roots.shape[1])):
            i, j = tree.corner[0] + root_i * side, tree.corner[1] + root_j * side
            stack[0] = (np.int64(tree.roots[root_i, root_j]), _DEPTH - 1, i, j)
            height = 1 if stack[0, 0] >= 0 else 0
            while height:
                height -= 1
                node, level, i, j = stack[height]
                width = 1 << level
                gap_i = max(i - tile_i - tile, tile_i - i - width)
                gap_j = max(j - tile_j - tile, tile_j - j - width)
                if tile == _SMALL_TILE and max(gap_i, gap_j) > _SMALL_REACH:
                    continue
                if level <= max(finest, 0) or nearness * max(gap_i, gap_j) >= width:
                    if count == len(found):
                        return -1
                    found[count] = (node, level)
                    count += 1
                    continue
                for quarter in range(4):
                    if tree.children[node, quarter] >= 0:
                        child_i = i + (quarter >> 1) * (width >> 1)
                        child_j = j + (quarter & 1) * (width >> 1)
                        child = np.int64(tree.children[node, quarter])
                        stack[height] = (child, level - 1, child_i, child_j)
                        height += 1
    return count


@compiled
def krige(
    tree: Quadtree,
    table: NDArray[np.float64],
    points: NDArray[np.float64],
    tile: int,
    rough: bool,
    keeps_detail: bool,
) -> tuple[NDArray[np.float64], NDArray[np.float64], int]:
    """Each field's mean `[columns, n]`, their common variance, and the work in microseconds.

    Points share a system within squares of `tile` bins a side. `rough` makes larger groups.
    A tile with too many bins near it takes them in pairs or more, or is split if it `keeps_detail`.
    """
    means = np.zeros((tree.sums.shape[1] - _VALUES, len(points)))
    variance, work = np.full(len(points), table[0]), 0
    found = np.empty((3 * _MAX_SUPPORT // 2, 2), np.int64)
    tiles = _tiles(points, np.arange(len(points)), tree.size, tile)
    while tiles:
        square, rows = tiles.pop()
        may_split = keeps_detail and square[2] > _SMALL_TILE
        for coarseness in range(1 if rough else 0, 2 if may_split else _DEPTH + 1):
            is_capped = 0 < coarseness < 3 and square[2] > _SMALL_TILE
            size = _support(tree, square, coarseness, found[:_MAX_SUPPORT] if is_capped else found)
            if size >= 0:
                break
        if size < 0 and may_split:
            tiles.extend(_tiles(points, rows, tree.size, _SMALL_TILE))
            continue
        _predict(tree, table, found[: max(size, 0)], points, rows, means, variance)
        work += 2 + size * (size * (size + len(rows) + 100) + 60 * len(rows)) // 10_000
    return means, variance, work


@compiled
def _tiles(
    points: NDArray[np.float64], rows: NDArray[np.int64], size: float, tile: int
) -> list[tuple[tuple[int, int, int], NDArray[np.int64]]]:
    """Each square of `tile` bins a side that holds some of these points, and their rows."""
    cells = tile * np.floor(points[rows] / (tile * size)).astype(np.int64)
    keys = cells[:, 0] * 1_000_003 + cells[:, 1]
    order = np.argsort(keys, kind="mergesort")
    tiles, first = [], 0
    for last in range(1, len(order) + 1):
        if last == len(order) or keys[order[last]] != keys[order[first]]:
            i, j = cells[order[first]]
            tiles.append(((i, j, tile + 0), rows[order[first:last]]))
            first = last
    return tiles


@compiled
def _predict(
    tree: Quadtree,
    table: NDArray[np.float64],
    support: NDArray[np.int64],
    points: NDArray[np.float64],
    rows: NDArray[np.int64],
    means: NDArray[np.float64],
    variance: NDArray[np.float64],
) -> None:
    """Fill in these `rows` of `means` and `variance`."""
    size, columns = len(support), len(means)
    matrix, places = np.empty((size, size)), np.empty((size, 3))
    measured = np.empty((size, columns))
    for i in range(size):
        sums = tree.sums[support[i, 0]]
        places[i, 0], places[i, 1] = sums[_X] / sums[_WEIGHT], sums[_Y] / sums[_WEIGHT]
        # A group is a mean over a patch, and its spread adds to every squared distance.
        spread = sums[_SQUARES] / sums[_WEIGHT] - places[i, 0] ** 2 - places[i, 1] ** 2
        places[i, 2] = max(spread, 0.0)
        for column in range(columns):
            measured[i, column] = sums[_VALUES + column] / sums[_WEIGHT]
        for j in range(i):
            dx, dy = places[i, 0] - places[j, 0], places[i, 1] - places[j, 1]
            matrix[i, j] = look_up(table, dx * dx + dy * dy + places[i, 2] + places[j, 2])
        # With itself that would be twice the spread; less keeps the matrix positive definite.
        matrix[i, i] = look_up(table, places[i, 2]) + sums[_NOISE] / sums[_WEIGHT] ** 2
    factorise(matrix, size)
    solve_lower(matrix, measured, size)
    xs, ys = points[rows, 0], points[rows, 1]
    reach = np.empty((size, len(rows)))
    for i in range(size):
        for p in range(len(rows)):
            dx, dy = xs[p] - places[i, 0], ys[p] - places[i, 1]
            reach[i, p] = look_up(table, dx * dx + dy * dy + places[i, 2])
    solve_lower(matrix, reach, size)
    explained, tile_means = np.zeros(len(rows)), np.zeros((columns, len(rows)))
    for i in range(size):
        for p in range(len(rows)):
            explained[p] += reach[i, p] ** 2
        for column in range(columns):
            for p in range(len(rows)):
                tile_means[column, p] += measured[i, column] * reach[i, p]
    for p, row in enumerate(rows):
        variance[row] = max(table[0] - explained[p], 0.0)
        for column in range(columns):
            means[column, row] = tile_means[column, p]
