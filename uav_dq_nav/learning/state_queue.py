"""A priority queue of states, as a binary heap in an array, for searches that must pause."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from uav_dq_nav.compiled import compiled, inlined

RUN, TOTAL, PRIORITY, NODE = range(4)  # a row: two outages, what it is sorted by, and whose it is


@inlined
def _put(
    queue: NDArray[np.float64], slot: int, run: float, total: float, priority: float, node: float
) -> None:
    queue[slot, RUN], queue[slot, TOTAL] = run, total
    queue[slot, PRIORITY], queue[slot, NODE] = priority, node


@compiled
def push(
    queue: NDArray[np.float64], slot: int, run: float, total: float, priority: float, node: float
) -> None:
    """`heapq` would do, but a compiled list cannot be kept cheaply over a pause."""
    while slot > 0 and queue[(slot - 1) >> 1, PRIORITY] > priority:
        parent = (slot - 1) >> 1
        _put(queue, slot, queue[parent, 0], queue[parent, 1], queue[parent, 2], queue[parent, 3])
        slot = parent
    _put(queue, slot, run, total, priority, node)


@compiled
def pop(queue: NDArray[np.float64], size: int) -> None:
    """Drop the first state, and move the one at `size` into the rest."""
    slot, priority = 0, queue[size, PRIORITY]
    while 2 * slot + 1 < size:
        child = 2 * slot + 1
        child += queue[child + 1, PRIORITY] < queue[child, PRIORITY]
        if queue[child, PRIORITY] >= priority:
            break
        _put(queue, slot, queue[child, 0], queue[child, 1], queue[child, 2], queue[child, 3])
        slot = child
    _put(queue, slot, queue[size, 0], queue[size, 1], priority, queue[size, 3])
