"""What an LTE modem makes of the true levels: few, late, noisy and rounded reports."""

from __future__ import annotations

import math
from collections import deque

import numpy as np
from numpy.typing import NDArray

from uav_dq_nav.coverage.readings import Reading
from uav_dq_nav.scenario.settings import Link
from uav_dq_nav.scenario.world import Radio
from uav_dq_nav.simulation.channels.channel import Channel
from uav_dq_nav.simulation.clock import SECOND, nanoseconds
from uav_dq_nav.simulation.vehicles.bodies import Vector

_SUBCARRIERS = 12  # of a resource block, over which the RSSI in the RSRQ is summed
_EARLY = SECOND // 1000  # a pose this much before a report's time stands for that time

CellLevels = dict[str, NDArray[np.float64]]  # each quantity, for each cell


class LteModem:
    def __init__(
        self, radio: Radio, link: Link, channel: Channel, rng: np.random.Generator
    ) -> None:
        self._traits, self._link, self._channel, self._rng = radio.lte, link, channel, rng
        self._most_cells = min(
            1 + radio.lte.neighbours, radio.max_reported or len(channel.stations)
        )
        self._period, self._delay = nanoseconds(radio.lte.period), nanoseconds(radio.lte.delay)
        self._flight = self._due = 0
        self._past: deque[tuple[int, Vector]] = deque()
        self._serving: int | None = None

    def report(self, t_ns: int, position: Vector, flight: int) -> list[Reading] | None:
        """Call it with every true pose. A flight's first has a report, then one in each period."""
        if flight != self._flight or t_ns < self._past[-1][0]:
            self._flight, self._due, self._serving = flight, t_ns, None
            self._past.clear()
        self._past.append((t_ns, position))
        while len(self._past) > 1 and self._past[1][0] <= t_ns - self._delay:
            self._past.popleft()
        if t_ns + _EARLY < self._due:
            return None
        self._due += self._period * (1 + (t_ns + _EARLY - self._due) // self._period)
        levels = self._channel.levels(self._position_at(t_ns - self._delay), flight, self._rng)
        return self._readings({quantity: rows[0] for quantity, rows in levels.items()})

    def _position_at(self, t_ns: int) -> NDArray[np.float64]:
        """Before its first pose, the vehicle is taken to have hovered there."""
        first_ns, first = self._past[0]
        if t_ns <= first_ns:
            return np.array(first)
        next_ns, following = self._past[1]
        return first + np.subtract(following, first) * (t_ns - first_ns) / (next_ns - first_ns)

    def _readings(self, true: CellLevels) -> list[Reading]:
        level = true[self._link.quantity]
        strength = true.get("rsrp_dbm", level)
        self._serving = serving = self._choose_serving(level, strength)
        if serving is None:
            return []
        others = [cell for cell in np.argsort(-strength, kind="stable").tolist() if cell != serving]
        cells = [serving, *(cell for cell in others if strength[cell] > -math.inf)]
        cells = cells[: self._most_cells]
        measured = {
            quantity: levels[cells] + self._traits.noise_db * self._rng.standard_normal(len(cells))
            for quantity, levels in true.items()
        }
        if self._traits.rsrq and len(measured) == 2:
            measured["rsrq_db"] = _rsrq_db(measured["rsrp_dbm"], measured["sinr_db"][0])
        readings = []
        for rank, cell in enumerate(cells):
            values = {name: self._rounded(levels[rank]) for name, levels in measured.items()}
            if rank and not self._traits.neighbour_sinr:
                values.pop("sinr_db", None)
            if values:
                readings.append(Reading(self._channel.stations[cell], serving=not rank, **values))
        return readings

    def _choose_serving(
        self, level: NDArray[np.float64], strength: NDArray[np.float64]
    ) -> int | None:
        cell, threshold = self._serving, self._link.threshold
        if (
            cell is None
            or level[cell] < threshold
            or strength.max() > strength[cell] + self._traits.hysteresis_db
        ):
            cell = int(level.argmax())
        return cell if level[cell] >= threshold - self._traits.deaf_db else None

    def _rounded(self, level: float) -> float:
        step = self._traits.step_db
        return float(step * round(level / step) if step else level)


def _rsrq_db(rsrp_dbm: NDArray[np.float64], serving_sinr_db: float) -> NDArray[np.float64]:
    """Each RSRP over all the power in a resource block. The first cell serves, at full load."""
    all_power_dbm = rsrp_dbm[0] + 10 * math.log10(1 + 10 ** (-serving_sinr_db / 10))
    return rsrp_dbm - all_power_dbm - 10 * math.log10(_SUBCARRIERS)
