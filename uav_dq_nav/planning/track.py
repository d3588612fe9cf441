"""A route flown at top speed: when the drone is where."""

from __future__ import annotations

import math

import numpy as np

from uav_dq_nav.coverage.records import Floats
from uav_dq_nav.scenario.settings import Mission

_SPACING = 5.0  # metres between samples
_MOST_SAMPLES = 500  # a longer route gets them further apart


def timed(route: Floats, mission: Mission) -> Floats:
    """Rows of `t, x, y, z`. A leg takes as long as its ground or its climb needs."""
    legs = np.diff(route, axis=0)
    over_ground = np.hypot(legs[:, 0], legs[:, 1]) / mission.v_max
    seconds = np.maximum(over_ground, np.abs(legs[:, 2]) / mission.climb_rate)
    return np.column_stack([np.append(0.0, np.cumsum(seconds)), route])


def distances_along(track: Floats) -> Floats:
    return np.append(0.0, np.cumsum(np.linalg.norm(np.diff(track[:, 1:], axis=0), axis=1)))


def places_at(track: Floats, times: Floats) -> Floats:
    return np.column_stack([np.interp(times, track[:, 0], axis) for axis in track[:, 1:].T])


def sampled(track: Floats) -> Floats:
    """The same track in rows that are close together, at even times."""
    steps = min(max(math.ceil(distances_along(track)[-1] / _SPACING), 1), _MOST_SAMPLES)
    times = np.linspace(0, track[-1, 0], steps + 1)
    return np.column_stack([times, places_at(track, times)])
