"""What the tables' best route to a place would take, on the map without optimism."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from uav_dq_nav.coverage.records import Floats
from uav_dq_nav.learning.grid_map import GridMap

_OUTAGE_RUN = 2.0  # s; outage comes in runs, which makes its sum vary more


class Way(NamedTuple):
    seconds: float
    outage: float  # seconds in all, on the safe side
    is_measured: bool  # False if much of it rests on hope
    longest_outage: float = 0.0  # the longest stretch with no sure coverage


def way_along(known: GridMap, position: Floats, nodes: list[int]) -> Way:
    points = np.vstack([position, known.grid.points[nodes]])
    seconds, chances = known.grid.travel_time(np.diff(points, axis=0)), ndtr(-known.score[nodes])
    spread = math.sqrt(_OUTAGE_RUN * seconds @ (chances * (1 - chances)))
    arrivals = seconds.cumsum()
    longest = np.diff([0, *arrivals[known.is_sure[nodes]], arrivals[-1]]).max()
    is_measured = bool(known.unexplained[nodes].mean() < 0.5)
    return Way(arrivals[-1], seconds @ chances + 2 * spread, is_measured, longest)
