"""What a run's report remembers: every flight's figures, but only a few of the tracks."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from uav_dq_nav.simulation.judge import FlightResult

_MOST_TRACKS = 12


class History:
    def __init__(self) -> None:
        self.flights: list[FlightResult] = []  # without their tracks
        self.earlier: list[FlightResult] = []  # whole, evenly spaced from the first
        self.last: FlightResult | None = None
        self._stride = 1

    def add(self, result: FlightResult) -> None:
        if self.last is not None and (len(self.flights) - 1) % self._stride == 0:
            self.earlier.append(self.last)
            if len(self.earlier) > _MOST_TRACKS:
                self.earlier, self._stride = self.earlier[::2], 2 * self._stride
        self.last = result
        self.flights.append(without_track(result))


def without_track(result: FlightResult) -> FlightResult:
    return replace(result, track=np.empty((0, 3)), level=np.empty(0), z=np.empty(0))


def verdict(result: FlightResult) -> str:
    """Such as "arrived" or "timeout, broke an outage limit"."""
    return ", ".join([result.outcome, *result.faults])


def describe(result: FlightResult) -> str:
    return (
        f"{verdict(result)}, {result.time:.1f} s; outage {result.longest_outage:.1f} s longest, "
        f"{result.total_outage:.1f} s in all" + (f" ({result.reason})" if result.reason else "")
    )
