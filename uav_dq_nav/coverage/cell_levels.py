"""Each cell's mean level at a limited number of places, which is what the trend is fitted to."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from uav_dq_nav.coverage.records import Floats, Integers, Records

MAX_PLACES, MAX_CELLS = 200, 40
_SMALLEST_PLACE = 20.0  # m


@dataclass(frozen=True)
class CellLevels:
    cells: Integers
    places: Floats  # [place, 2]
    is_heard: NDArray[np.bool_]  # [cell, place]
    is_known: NDArray[np.bool_]  # heard, or known to be weaker than `weakest`
    level: Floats  # where the cell is not heard, the most that it can be
    noise: Floats  # the variance of `level`
    strongest: Floats  # [place]
    weakest: Floats
    mismatch: float  # dB²: how far the link's level strays from the best cell's, beyond noise


def cell_levels(
    records: Records,
    weights: Floats,
    identities: Integers,
    valid_since: Floats,
    quantity: str,
    noise: float,
) -> CellLevels | None:
    """Of RSRP, which interference does not change, or else of the link's `quantity`.

    `identities` and `valid_since` are by a cell's index: whose other name it is, and the date
    before which nothing is known of it.
    """
    slots = int((records["cell"] >= 0).any(axis=0).sum())
    cell, dates = identities[records["cell"][:, :slots]], records["date"]
    rsrp, other = (records[f"cell_{name}"][:, :slots] for name in ("rsrp_dbm", quantity))
    levels = rsrp if np.isfinite(rsrp).sum() >= 0.9 * np.isfinite(other).sum() else other
    is_given = (cell >= 0) & np.isfinite(levels)
    rows = np.flatnonzero(is_given.any(axis=1))
    if not len(rows):
        return None
    cell, levels, is_given = cell[rows], levels[rows], is_given[rows]
    xy = np.column_stack([records["x"][rows], records["y"][rows]])
    reports = weights[rows] * (records["reports"][rows] - records["unheard"][rows])
    place = _places(xy)
    total = np.bincount(place, reports) + 1e-9

    def mean(values: Floats) -> Floats:
        return np.bincount(place, reports * values) / total

    row, slot = np.nonzero(is_given)
    cells, which = np.unique(cell[row, slot], return_inverse=True)
    heard = weights[rows[row]] * records["cell_heard"][rows[row], slot]
    heard *= dates[rows[row]] >= valid_since[cells[which]]
    shape, index = (len(cells), len(total)), which * len(total) + place[row]
    count = np.bincount(index, heard, shape[0] * shape[1]).reshape(shape)
    level = np.bincount(index, heard * levels[row, slot], count.size).reshape(shape) / (
        count + 1e-9
    )
    listened = np.tile(total, (len(cells), 1))
    for k in np.flatnonzero(np.isfinite(valid_since[cells])):
        listened[k] = np.bincount(place, reports * (dates[rows] >= valid_since[cells[k]]))
    # A cell that is reported only now and then is reported when it is unusually strong.
    is_heard = count > 0.5 * listened
    weakest = mean(np.where(is_given, levels, np.inf).min(axis=1))
    peaks = np.where(is_heard, level, -np.inf).max(axis=1)
    kept = np.sort(np.argsort(-peaks)[: min(np.isfinite(peaks).sum(), MAX_CELLS)])
    if not len(kept):
        return None
    best = np.where(is_given, levels, -np.inf).max(axis=1)
    apart = (records[quantity][rows] - best)[dates[rows] >= valid_since[records["serving"][rows]]]
    return CellLevels(
        cells[kept],
        np.column_stack([mean(xy[:, 0]), mean(xy[:, 1])]),
        is_heard[kept],
        (is_heard | (count < 0.2 * listened))[kept],
        np.where(is_heard, level, weakest)[kept],
        noise**2 / np.where(is_heard, count, 1.0)[kept],
        mean(best),
        weakest,
        _mismatch(apart, noise),
    )


def _mismatch(apart: Floats, noise: float) -> float:
    apart = apart[np.isfinite(apart)]
    squares = len(apart) * max(apart.var() - 2.5 * noise**2, 0.0) if len(apart) else 0.0
    return (squares + 20.0) / (len(apart) + 10)


def _places(xy: Floats) -> Integers:
    """Each point's square, numbered as first visited. Squares grow until there are few enough."""
    size = _SMALLEST_PLACE
    while True:
        keys = np.floor(xy / size).astype(np.int64) @ (1 << 32, 1)
        _, firsts, place = np.unique(keys, return_index=True, return_inverse=True)
        if len(firsts) <= MAX_PLACES:
            return np.asarray(np.argsort(np.argsort(firsts))[place])
        size *= 1.25
