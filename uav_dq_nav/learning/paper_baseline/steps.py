"""Algorithm 1's actions: steps of v_max·δt, which may be far longer than a zone or the goal."""

from __future__ import annotations

import math

import numpy as np
from numba import njit
from numpy.typing import NDArray

from uav_dq_nav.scenario.lattice import crosses

_GRAZING = 1e-6  # metres; a step that only touches the goal's disc is not stopped on its rim


def heading_steps(headings: int, length: float) -> NDArray[np.float64]:
    """The displacement for each action, evenly spaced anticlockwise from east."""
    angles = np.arange(headings) * math.tau / headings
    return length * np.column_stack([np.cos(angles), np.sin(angles)])


@njit(cache=True, inline="always")
def step_share(
    x: float,
    y: float,
    dx: float,
    dy: float,
    goal: tuple[float, float, float],
    walls: NDArray[np.float64],
) -> float:
    """How much of the step (dx, dy) is flown: all, the part up to the goal, or 0 if refused."""
    goal_x, goal_y, radius = goal
    share = ((goal_x - x) * dx + (goal_y - y) * dy) / (dx * dx + dy * dy)  # the nearest approach
    if not 0 < share < 1 or (
        math.hypot(x + share * dx - goal_x, y + share * dy - goal_y) > radius - _GRAZING
    ):
        share = 1.0
    for n in range(len(walls)):
        if crosses(x, y, x + share * dx, y + share * dy, walls[n]):
            return 0.0
    return share
