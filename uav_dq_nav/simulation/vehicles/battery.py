"""The simulated battery: full at the start of each flight, and drained evenly by time."""

from __future__ import annotations

from dataclasses import dataclass

from uav_dq_nav.errors import InputError
from uav_dq_nav.scenario.loader import Scenario


@dataclass(frozen=True)
class Battery:
    endurance: float

    def left(self, time: float) -> float:
        """The share of the charge that is left after so many seconds of flight."""
        return max(1 - time / self.endurance, 0.0)


def battery_of(scenario: Scenario) -> Battery | None:
    """There is one exactly where the navigator is told of one, which lockstep relies on."""
    told, true = scenario.settings.mission.endurance, scenario.vehicle.endurance
    if true and not told:
        raise InputError(f"{scenario.name}: vehicle.endurance: needs mission.endurance too")
    return Battery(true or told) if told else None
