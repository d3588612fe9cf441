"""The simulated channel and modem, shared by the flight loop and the `radio_sim` node."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from uav_dq_nav.coverage.readings import Reading
from uav_dq_nav.scenario.loader import Scenario
from uav_dq_nav.simulation.channels.channel import make_channel, radio_of
from uav_dq_nav.simulation.modem import LteModem
from uav_dq_nav.simulation.vehicles.bodies import Vector

_RADIO_STREAM = 1  # of the run's seed; the vehicle and the navigator draw from others


class SimulatedRadio:
    def __init__(self, scenario: Scenario, seed: int = 0) -> None:
        radio = radio_of(scenario)
        self.channel = make_channel(scenario)
        self._rng = np.random.default_rng([seed, _RADIO_STREAM])
        self._modem = None
        if radio.modem == "lte":
            self._modem = LteModem(radio, scenario.settings.link, self.channel, self._rng)

    def reports(
        self, poses: Sequence[tuple[int, Vector]], flight: int
    ) -> Sequence[list[Reading] | None]:
        """For each time in nanoseconds and true position, its report, or None if it has none.

        How the poses are batched makes no difference.
        """
        if self._modem is None:
            return self.channel.reports([position for _, position in poses], self._rng, flight)
        return [self._modem.report(t_ns, position, flight) for t_ns, position in poses]
