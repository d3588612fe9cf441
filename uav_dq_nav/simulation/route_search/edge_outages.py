"""The outage along edges, in the four figures from which a route's outages can be added up."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

# Seconds of outage at an edge's start, at its end, in its longest stretch, and in all.
LEADING, TRAILING, LONGEST, TOTAL = range(4)
THROUGHOUT = -1.0  # as TRAILING: the outage lasts from the edge's start to its end
SAMPLES_PER_CELL = 2  # of a raster

Array = NDArray[np.float64]


def summarise(clear: Array, step: ArrayLike) -> Array:
    """`[edges, 4]` from the clearance `[samples, edges]`, which is linear between its samples.

    `step` is the seconds between samples: one figure, or an array that broadcasts.
    """
    covered = clear >= 0
    low, high = np.minimum(clear[:-1], clear[1:]), np.maximum(clear[:-1], clear[1:])
    share_lost = np.divide(low, low - high, out=1.0 * (low < 0), where=(low < 0) & (high >= 0))
    spent = np.zeros(clear.shape)
    np.cumsum(share_lost * step, axis=0, out=spent[1:])
    spent_when_covered = np.maximum.accumulate(spent * covered, axis=0)
    leading = np.where(covered, spent, spent[-1]).min(axis=0)
    trailing = np.where(covered.any(axis=0), spent[-1] - spent_when_covered[-1], THROUGHOUT)
    longest = (spent[1:] - spent_when_covered[:-1]).max(axis=0)
    return np.column_stack([leading, trailing, longest, spent[-1]])


def estimate(first: Array, last: Array, move: tuple[int, int], duration: float) -> Array:
    """`[nodes, 4]` for one move of so many cells from every node of a layer.

    `first` and `last` are rasters of the clearance at the heights where it begins and ends.
    """
    pieces = SAMPLES_PER_CELL * max(*map(abs, move), 1)
    rasters = [first] if first is last else [first, last]
    padded = [np.pad(raster, pieces, "edge") for raster in rasters]
    samples = []
    for k in range(pieces + 1):
        u, v = (pieces + SAMPLES_PER_CELL * k * cells / pieces for cells in move)
        here = [_shifted(raster, u, v, first.shape) for raster in padded]
        samples.append(here[0] + k / pieces * (here[1] - here[0]) if len(here) > 1 else here[0])
    clear = np.reshape(samples, (len(samples), -1))
    lost = (clear < 0).sum(axis=0)
    outages = np.zeros((clear.shape[1], 4))
    outages[lost == len(clear)] = duration, THROUGHOUT, duration, duration
    partly = (lost > 0) & (lost < len(clear))
    outages[partly] = summarise(clear[:, partly], duration / pieces)
    return outages


def _shifted(raster: Array, u: float, v: float, shape: tuple[int, ...]) -> Array:
    """The raster at each node's place plus `u, v`. One of the two is whole."""
    before, after = (
        raster[i : i + shape[0] : SAMPLES_PER_CELL, j : j + shape[1] : SAMPLES_PER_CELL]
        for i, j in ((int(u), int(v)), (math.ceil(u), math.ceil(v)))
    )
    share = u % 1 + v % 1
    return (1 - share) * before + share * after if share else before
