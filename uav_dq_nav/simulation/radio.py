"""The simulated modem, shared by the flight loop and the `radio_sim` node."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from uav_dq_nav.coverage.readings import Reading
from uav_dq_nav.scenario.loader import Scenario
from uav_dq_nav.simulation.channels.channel import make_channel

_RADIO_STREAM = 1  # of the run's seed; the vehicle and the navigator draw from others


class SimulatedRadio:
    def __init__(self, scenario: Scenario, seed: int = 0) -> None:
        self.channel = make_channel(scenario)
        self._rng = np.random.default_rng([seed, _RADIO_STREAM])

    def reports(self, points: ArrayLike, flight: int) -> list[list[Reading]]:
        """A report for each true `x, y`. How the points are batched makes no difference."""
        return self.channel.reports(points, self._rng, flight)
