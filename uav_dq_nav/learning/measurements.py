"""All that has been heard at a site. It depends on no start, goal, threshold or limit."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from uav_dq_nav.coverage import records
from uav_dq_nav.coverage.readings import Reading
from uav_dq_nav.learning.bins import WHILE_DARK, Bins
from uav_dq_nav.learning.fading import Fading

QUANTITIES = ("sinr_db", "rsrp_dbm")
MAX_STATIONS = 4096  # names remembered; readings of further ones count without a name
_MAX_BINS = 160_000  # to cover the area; a larger area gets larger bins


@dataclass(frozen=True)
class Survey:
    """Logged readings, a row each. Rows with the same `report` were heard together."""

    x: NDArray[np.float64]
    y: NDArray[np.float64]
    report: NDArray[np.int64]
    station: NDArray[np.str_]  # "" where unknown
    sinr_db: NDArray[np.float64]  # NaN where not given
    rsrp_dbm: NDArray[np.float64]


def bin_size(area: Sequence[float]) -> float:
    return max(5.0, math.sqrt((area[2] - area[0]) * (area[3] - area[1]) / _MAX_BINS))


class Measurements:
    def __init__(self, size: float) -> None:
        self.stations: dict[str, int] = {}  # the number by which the bins know each name
        self.dark: set[int] = set()  # stations that have gone off the air
        self.bins = {quantity: Bins(size) for quantity in QUANTITIES}
        self.fading = {quantity: Fading() for quantity in QUANTITIES}

    def number(self, name: str) -> int:
        if name not in self.stations and (not name or len(self.stations) >= MAX_STATIONS):
            return -1
        return self.stations.setdefault(name, len(self.stations))

    def add_report(self, x: float, y: float, readings: Sequence[Reading]) -> None:
        """Add the next report of a flight. No readings means that no station is heard."""
        numbered = [(self.number(reading.station), reading) for reading in readings]
        on_air = [(number, reading) for number, reading in numbered if number not in self.dark]
        for quantity, bins in self.bins.items():
            given = [(n, getattr(r, quantity)) for n, r in on_air]
            stations = [number for number, level in given if level is not None]
            levels = [level for _, level in given if level is not None]
            if levels or not on_air:
                row = bins.add(x, y, stations, levels)
                self.fading[quantity].hear(stations, levels)
                if self.dark:
                    bins.summary[row, WHILE_DARK] = 1

    def interrupt(self) -> None:
        """The next report does not follow on from the last."""
        for fading in self.fading.values():
            fading.interrupt()

    def bring_back(self, station: int) -> None:
        """A dark station is on the air again, so what was measured without it no longer holds."""
        self.dark.discard(station)
        for bins in self.bins.values():
            bins.forget(bins.summary[:, WHILE_DARK] > 0)

    def add_survey(self, survey: Survey) -> None:
        names = survey.station.tolist()
        numbers = {name: self.number(name) for name in sorted(set(names))}
        station = np.array([numbers[name] for name in names], np.int32)
        order = np.argsort(survey.report, kind="stable")
        for quantity, bins in self.bins.items():
            level = getattr(survey, quantity)
            rows = order[np.isfinite(level[order])]
            firsts = np.flatnonzero(np.diff(survey.report[rows], prepend=-np.inf))
            places = np.column_stack([survey.x[rows[firsts]], survey.y[rows[firsts]]])
            bins.add_many(places, np.append(firsts, len(rows)), station[rows], level[rows])

    def add_log(self, log: records.Survey, altitude: float) -> None:
        """This store has no heights, so it takes only what was logged near `altitude`."""
        near = np.abs(log.z - altitude) < max(10.0, 0.15 * altitude)
        part = Survey(*(getattr(log, name)[near] for name in Survey.__annotations__))
        self.add_survey(part)
        heard = part.report[np.isfinite(part.sinr_db) | np.isfinite(part.rsrp_dbm)]
        for row in np.flatnonzero(~np.isin(part.report, heard)):
            self.add_report(part.x[row], part.y[row], [])
