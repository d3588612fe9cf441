"""Shortens a flown track through sure coverage, and keeps its crossings of gaps as they were."""

from __future__ import annotations

from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra

from uav_dq_nav.learning.motion import distances_along, points_along
from uav_dq_nav.scenario.airspace import Airspace
from uav_dq_nav.scenario.lattice import Lattice


def spliced(
    track: NDArray[np.float64],
    lattice: Lattice,
    is_covered: NDArray[np.bool_],
    airspace: Airspace,
    step: float,
) -> NDArray[np.float64]:
    """Points at most `step` apart. No outage on it is longer than on `track`, and none is new."""
    points, first = np.vstack([lattice.points, track]), len(lattice.points)
    tails, moves = np.nonzero((lattice.neighbours >= 0) & is_covered[:, None])
    heads = lattice.neighbours[tails, moves]
    own, nearest = first + np.arange(len(track)), lattice.nearest_nodes(track)
    joins = np.array([own, nearest])[:, is_covered[nearest]]
    on_lattice = np.array([tails, heads])[:, is_covered[heads]]
    edges = np.hstack([on_lattice, joins, joins[::-1], [own[:-1], own[1:]]])
    lengths = np.hypot(*(points[edges[0]] - points[edges[1]]).T) + 1e-6
    graph = csr_matrix((lengths, tuple(edges)), (len(points), len(points)))
    before, way = dijkstra(graph, indices=first, return_predecessors=True)[1], [own[-1]]
    while way[-1] != first:
        way.append(before[way[-1]])
    way.reverse()
    # The track's own points are kept, for the drone to hear a small patch where it did before.
    kept = np.flatnonzero(np.array(way) >= first)
    legs = (points[way[i : j + 1]] for i, j in pairwise(kept))
    line = np.array([track[0], *(point for leg in legs for point in _steps(leg, airspace, step))])
    return line if airspace.allows(*line) else track


def _steps(line: NDArray[np.float64], airspace: Airspace, step: float) -> list[NDArray[np.float64]]:
    """Where a drone is after each step along `line`, if it cuts only the corners that it may."""
    along, places, flown = distances_along(line), [line[0]], 0.0
    while flown < along[-1] - step - 1e-6:
        corner, flown = along[along > flown][0], flown + step
        if not airspace.allows(places[-1], points_along(line, np.array([flown]))[0]):
            flown = min(flown, corner)
        places.append(points_along(line, np.array([flown]))[0])
    return [*places[1:], line[-1]]
