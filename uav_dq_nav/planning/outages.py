"""The outage that a route would meet, in many worlds that the radio map finds plausible."""

from __future__ import annotations

import numpy as np

from uav_dq_nav.coverage.radio_map import RadioMap
from uav_dq_nav.coverage.records import Floats
from uav_dq_nav.planning.doubt import Doubt
from uav_dq_nav.planning.track import sampled

WORLDS = 1000


def sample_outages(
    track: Floats, radio_map: RadioMap, threshold: float, doubt: Doubt | None
) -> Floats:
    """Rows of the longest and the total outage, one for each world. A doubtful place is outage."""
    samples = sampled(track)
    levels = radio_map.sample_along(samples[:, 1:], WORLDS, np.random.default_rng(0))
    if doubt is not None:
        levels[:, doubt.at(samples[:, 1:])] = -1e9
    return outages_of(samples[:, 0], levels - threshold)


def outages_of(times: Floats, margins: Floats) -> Floats:
    """The longest and the total outage for each row of margins, taken as linear between times."""
    before, after = margins[:, :-1], margins[:, 1:]
    under = np.maximum(-before, 0.0) + np.maximum(-after, 0.0)
    total = np.cumsum(np.diff(times) * under / (abs(before) + abs(after) + 1e-12), axis=1)
    when_last_covered = np.maximum.accumulate(np.where(after >= 0, total, 0.0), axis=1)
    run = total - np.pad(when_last_covered[:, :-1], ((0, 0), (1, 0)))
    return np.column_stack([run.max(axis=1), total[:, -1]])
