"""The optimum's lattice at several heights, and the moves within and between its layers."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from uav_dq_nav.scenario.lattice import Lattice
from uav_dq_nav.scenario.settings import Mission, Settings

_SPACING, _MOST_GAPS = 10.0, 8  # metres between layers; a wider range gets wider gaps
_LONGEST_CLIMB = 8  # steps over the ground; a slower climb flies them at less than top speed


class Move(NamedTuple):
    """One way to go on from every node of a layer."""

    cells: tuple[int, int]  # east and north
    layer: int  # in which it ends
    duration: float
    reached: NDArray[np.int32]  # for each node, its number within that layer, or -1


def layer_heights(mission: Mission) -> NDArray[np.float64]:
    """Rising, with the ends of the range and `mission.altitude` among them."""
    low, high = mission.heights
    spacing = max(_SPACING, (high - low) / _MOST_GAPS)
    parts = ((low, mission.altitude), (mission.altitude, high))
    heights = [np.linspace(a, b, 1 + math.ceil((b - a) / spacing)) for a, b in parts]
    return np.unique(np.concatenate(heights))


class Layers:
    def __init__(self, settings: Settings, anchor: ArrayLike, cell: float, headings: int) -> None:
        self._settings = settings
        self._lattice_of = cache(lambda airspace: Lattice(airspace, anchor, cell, headings))
        self.heights = layer_heights(settings.mission)
        self.plan = self._lattice_of(settings.airspace)  # every layer has these places
        self.most_moves = headings + min(len(self.heights) - 1, 2) * (headings + 1)

    def moves(self, layer: int) -> Iterator[Move]:
        """Level in each heading; then to each next layer, in each heading and on the spot."""
        mission = self._settings.mission
        for other in (layer, layer - 1, layer + 1):
            if not 0 <= other < len(self.heights):
                continue
            low, high = sorted(self.heights[[layer, other]].tolist())
            lattice = self._lattice_of(self._settings.airspace_between(low, high))
            climbing = (high - low) / mission.climb_rate
            stay = np.where(lattice.free, np.arange(len(lattice.free), dtype=np.int32), -1)
            for heading, (east, north) in enumerate(lattice.moves.tolist()):
                step = lattice.lengths[heading] / mission.v_max
                steps = min(max(math.ceil(climbing / step - 1e-9), 1), _LONGEST_CLIMB)
                reached = stay
                for _ in range(steps):
                    reached = np.where(reached >= 0, lattice.neighbours[reached, heading], -1)
                duration = max(steps * step, climbing)
                yield Move((steps * east, steps * north), other, duration, reached)
            if other != layer:
                yield Move((0, 0), other, climbing, stay)
