"""Algorithm 1's actions: steps of v_max·δt, which may be far longer than a zone or the goal."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

_GRAZING = 1e-6  # metres; a step that only touches the goal's disc is not stopped on its rim


def heading_steps(headings: int, length: float) -> NDArray[np.float64]:
    """The displacement for each action, evenly spaced anticlockwise from east."""
    angles = np.arange(headings) * math.tau / headings
    return length * np.column_stack([np.cos(angles), np.sin(angles)])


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


def crosses(x1: float, y1: float, x2: float, y2: float, wall: NDArray[np.float64]) -> bool:
    """Whether the segment from (x1, y1) to (x2, y2) crosses `wall`."""
    dx, dy, wall_dx, wall_dy = x2 - x1, y2 - y1, wall[2] - wall[0], wall[3] - wall[1]
    first_is_left = dx * (wall[1] - y1) > dy * (wall[0] - x1)
    second_is_left = dx * (wall[3] - y1) > dy * (wall[2] - x1)
    if first_is_left == second_is_left:
        return False
    starts_left = wall_dx * (y1 - wall[1]) > wall_dy * (x1 - wall[0])
    ends_left = wall_dx * (y2 - wall[1]) > wall_dy * (x2 - wall[0])
    return bool(starts_left != ends_left)
