"""Random changes to a sector law. Which cells share a mast is unknown, so that is searched too."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from uav_dq_nav.learning.mast_search import DRAWS, find_mast
from uav_dq_nav.learning.sector_fit import (
    ELEMENTS,
    SHARED,
    THIRD,
    TILT,
    Problem,
    errors_of,
    loss_of,
)

MOST_MASTS = 24
_TWINS = 40.0  # metres
_GLANCE = 16  # places used to compare rough positions for a mast


class Layout(NamedTuple):
    law: NDArray[np.float64]
    slots: NDArray[np.int64]

    @property
    def masts(self) -> NDArray[np.float64]:
        return self.law[SHARED:].reshape(-1, 3)


def stray_mast(problem: Problem, rng: np.random.Generator) -> NDArray[np.float64]:
    """A guess: some way off from a place that was measured, and facing it."""
    place = rng.integers(len(problem.x))
    azimuth, distance = rng.uniform(0, math.tau), rng.uniform(300, 1000)
    x, y = problem.x[place], problem.y[place]
    return np.array([x - distance * math.cos(azimuth), y - distance * math.sin(azimuth), azimuth])


def changed(problem: Problem, layout: Layout, rng: np.random.Generator) -> Layout:
    choice = rng.random()
    if choice > 0.8 and (joined := _with_twins_joined(layout)):
        return joined
    if choice < 0.12:
        return _with_other_unheard_masts(problem, layout, rng)
    if choice < 0.2:
        return _with_other_antenna(layout, rng)
    errors, received = errors_of(problem, *layout)
    cell = _badly_placed_cell(problem, errors, len(layout.slots), rng)
    slots = _regrouped(problem, layout, cell, rng)
    masts, mast = np.vstack([layout.masts, stray_mast(problem, rng)]), slots[cell] // 3
    on_mast = (problem.cell >= 0) & (slots[problem.cell] // 3 == mast)
    rows = rng.permutation(np.flatnonzero(on_mast.any(axis=1)))[:_GLANCE]
    sector = np.where(on_mast, slots[problem.cell] % 3, -1)[rows]
    totals = errors[rows] + received[rows, None]
    find_mast(problem.at(rows), layout.law, sector, totals, masts[mast], rng.random((DRAWS, 5)))
    # A mast that has lost its cells goes; one that never had any explains the interference.
    kept = np.union1d(slots // 3, _unheard(layout))
    return _only(layout, masts, slots, kept)


def _only(
    layout: Layout, masts: NDArray[np.float64], slots: NDArray[np.int64], kept: NDArray[np.int64]
) -> Layout:
    renumbered = 3 * np.searchsorted(kept, slots // 3) + slots % 3
    return Layout(np.append(layout.law[:SHARED], masts[kept]), renumbered)


def _unheard(layout: Layout) -> NDArray[np.int64]:
    return np.flatnonzero(np.bincount(layout.slots // 3, minlength=len(layout.masts)) == 0)


def _with_other_unheard_masts(problem: Problem, layout: Layout, rng: np.random.Generator) -> Layout:
    """One fewer, one more, or one moved."""
    masts, unheard = np.vstack([layout.masts, stray_mast(problem, rng)]), _unheard(layout)
    is_kept = np.ones(len(masts), bool)
    if len(unheard) and rng.random() < 0.7:
        is_kept[rng.choice(unheard)], is_kept[-1] = False, rng.random() < 0.5
    is_kept[-1] &= len(masts) <= MOST_MASTS
    return _only(layout, masts, layout.slots, np.flatnonzero(is_kept))


def _with_twins_joined(layout: Layout) -> Layout | None:
    """Two masts in one place explain their cells as well as one, but add sectors that none has."""
    masts = layout.masts
    apart = np.hypot(*(masts[:, None, :2] - masts[:, :2]).T)
    for one, other in np.argwhere(np.triu(apart < _TWINS, 1)):
        slots, moved = layout.slots.copy(), layout.slots // 3 == other
        turns = round((masts[other, 2] - masts[one, 2]) / THIRD)
        slots[moved] = 3 * one + (slots[moved] + turns) % 3
        if len(np.unique(slots)) == len(slots):
            return _only(layout, masts, slots, np.delete(np.arange(len(masts)), other))
    return None


def _with_other_antenna(layout: Layout, rng: np.random.Generator) -> Layout:
    """More elements or fewer, perhaps tilted so that the second null stays where it is."""
    law = layout.law.copy()
    law[ELEMENTS] = max(round(law[ELEMENTS]) + rng.choice([-2, -1, 1, 2]), 2)
    if rng.random() < 0.5:
        law[TILT] += 4 / law[ELEMENTS] - 4 / layout.law[ELEMENTS]
    return Layout(law, layout.slots)


def _badly_placed_cell(
    problem: Problem, errors: NDArray[np.float64], cells: int, rng: np.random.Generator
) -> int:
    heard = problem.cell >= 0
    losses = np.log1p(((errors[:, :, None] - errors[:, None, :]) / problem.scatter) ** 2)
    summed = np.bincount(problem.cell[heard], np.nansum(losses, axis=2)[heard] + 1e-6, cells)
    blame = summed / np.sqrt(np.bincount(problem.cell[heard], minlength=cells) + 1)
    return int(rng.choice(cells, p=blame / blame.sum()))


def _regrouped(
    problem: Problem, layout: Layout, cell: int, rng: np.random.Generator
) -> NDArray[np.int64]:
    """Slots in which `cell` is on a new mast, alone or not, or has joined another."""
    slots, new, choice = layout.slots.copy(), 3 * len(layout.masts), rng.random()
    rows = np.flatnonzero((problem.cell == cell).any(axis=1))
    is_free = (np.bincount(slots, minlength=new) == 0) & (np.arange(new) // 3 != slots[cell] // 3)
    free = np.flatnonzero(is_free)
    if choice < 0.3 or len(free) == 0:  # with its mates, perhaps in mirror order
        mates = slots // 3 == slots[cell] // 3
        slots[mates] = new + slots[mates] * rng.choice([1, -1]) % 3
    elif choice < 0.6:
        neighbour = problem.cell[rng.choice(rows), rng.integers(problem.cell.shape[1])]
        if neighbour >= 0:
            slots[neighbour] = new + rng.integers(1, 3)
        slots[cell] = new
    elif choice < 0.8:
        glance, losses = problem.at(rows[:: 1 + len(rows) // 6]), []
        for slots[cell] in free:
            losses.append(loss_of(glance, layout.law, slots))
        slots[cell] = free[np.argmin(losses)]
    else:
        slots[cell] = rng.choice(free)
    return slots
