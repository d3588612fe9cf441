"""What steers a flight: `dyna`, or the paper's Algorithm 1."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Protocol

import numpy as np

from uav_dq_nav.coverage.radio_map import RadioMap
from uav_dq_nav.coverage.records import Floats
from uav_dq_nav.learning.way import Way
from uav_dq_nav.navigation.status import Coverage
from uav_dq_nav.scenario.declaration import Point

_COVERAGE_CELLS = 2500


class Guidance(Protocol):
    """Positions and velocities have x, y and z. The counts are of the latest flight."""

    remark: str  # why the drone is not simply flying to the goal
    reason_to_abort: str  # set once it holds in coverage, with nothing left to try
    headings: int
    table_headings: int
    shield_actions: int

    def begin(self, t: float, position: Floats) -> None:
        """A new flight."""

    def set_goal(self, goal: Point, explore: bool = True) -> None:
        """Idle or in flight, and again after a pause. It keeps the outage that is spent."""

    def way_to(self, place: Point, position: Floats) -> Way | None:
        """None while it is not known."""

    def carry(self, run: float, longest: float, total: float) -> None:
        """Count on from these seconds of outage, after a break in the flight."""

    def account(self, t: float, position: Floats, down_since: float) -> None:
        """At each decision: learn, and count outage. All from `down_since` on is outage."""

    def steer(self, t: float, position: Floats, velocity: Floats, seconds_left: float) -> Floats:
        """The velocity over the ground for the next δt."""

    def end(self, position: Floats, arrived: bool) -> None: ...

    def counted(self) -> tuple[float, float, float]:
        """Seconds of outage: the one going on, the longest, and in all."""

    def plan(self) -> Floats:
        """The route now intended, as `[n, 3]`."""

    def coverage(self, height: float) -> Coverage: ...


def coverage_of(radio_map: RadioMap, area: Sequence[float], height: float) -> Coverage:
    x_min, y_min, x_max, y_max = area
    cell = math.sqrt((x_max - x_min) * (y_max - y_min) / _COVERAGE_CELLS)
    x, y = np.arange(x_min + cell / 2, x_max, cell), np.arange(y_min + cell / 2, y_max, cell)
    points = np.stack(np.meshgrid(x, y, [height], indexing="ij"), -1).reshape(-1, 3)
    return Coverage(x, y, 1 - radio_map.predict(points).p_covered.reshape(len(x), len(y)))
