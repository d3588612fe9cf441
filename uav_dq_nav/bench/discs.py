"""The paper's channel for compiled code: without interference, each station covers a disc."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from uav_dq_nav.scenario.loader import Scenario
from uav_dq_nav.simulation.channels.channel import make_channel

# A row for each station: x, y and its radius².
Discs = NDArray[np.float64]
_RAY_STEP = 0.25  # metres


def coverage_discs(scenario: Scenario) -> Discs:
    """Each station's reach, read off the simulation's own channel along a ray."""
    radio, settings = scenario.radio, scenario.settings
    if (
        radio is None
        or radio.model != "paper"
        or radio.fading != "none"
        or radio.eta_nlos < radio.eta_los
        or any((radio.interfering_share, radio.shadowing_db, radio.dark_from))
    ):
        raise ValueError(f"{scenario.name}: the coverage is not made of discs")
    distances = np.arange(0, math.dist(settings.area[:2], settings.area[2:]), _RAY_STEP)
    rows = []
    for name, (x, y, height) in radio.gbs.items():
        alone = replace(scenario, radio=replace(radio, gbs={name: (x, y, height)}))
        ray = np.column_stack([x + distances, np.full_like(distances, y)])
        shortfall = settings.link.threshold - make_channel(alone).mean_level(ray)
        rows.append([x, y, np.interp(0.0, shortfall, distances) ** 2])
    return np.array(rows)


def hears_coverage(discs: Discs, x: float, y: float) -> bool:
    for j in range(len(discs)):
        if (x - discs[j, 0]) ** 2 + (y - discs[j, 1]) ** 2 <= discs[j, 2]:
            return True
    return False


def next_stretch(
    discs: Discs, x: float, y: float, dx: float, dy: float, start: float
) -> tuple[bool, float]:
    """Whether the step (dx, dy) is covered at the share `start` of it, and up to which share."""
    length2 = dx * dx + dy * dy
    next_entry = 1.0
    for j in range(len(discs)):
        to_x, to_y = discs[j, 0] - x, discs[j, 1] - y
        along, outside = to_x * dx + to_y * dy, to_x**2 + to_y**2 - discs[j, 2]
        if length2 == 0:
            if outside <= 0:
                return True, 1.0
        elif along**2 > length2 * outside:
            half_chord = math.sqrt(along**2 - length2 * outside)
            enters, leaves = (along - half_chord) / length2, (along + half_chord) / length2
            if enters <= start < leaves:
                return True, min(leaves, 1.0)
            if enters > start:
                next_entry = min(next_entry, enters)
    return False, next_entry
