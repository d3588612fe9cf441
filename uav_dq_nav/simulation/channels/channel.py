"""The simulated radio channel: a model's levels, with shadowing, fading and interference.

The arithmetic is in scalar Numba loops, so a point gives the same bits alone as in a batch.
"""

from __future__ import annotations

import math
from pathlib import Path

import numpy as np
from numba import njit
from numpy.typing import ArrayLike, NDArray

from uav_dq_nav.coverage.readings import Reading
from uav_dq_nav.errors import InputError
from uav_dq_nav.scenario.loader import Scenario
from uav_dq_nav.scenario.world import Radio
from uav_dq_nav.simulation.channels.grid import load_grid
from uav_dq_nav.simulation.channels.paper import paper_source
from uav_dq_nav.simulation.channels.sectors import sector_source
from uav_dq_nav.simulation.channels.shadowing import Shadowing
from uav_dq_nav.simulation.channels.source import POWER, Source

_LEVELS_AT_A_TIME = 2**17
_NEPERS_PER_DB = math.log(10) / 10


def make_channel(scenario: Scenario) -> Channel:
    return Channel(scenario, _source(scenario))


def radio_of(scenario: Scenario) -> Radio:
    if scenario.radio is None:
        raise InputError(f"{scenario.name}: radio: a simulation needs the radio.* parameters")
    return scenario.radio


class Channel:
    """`flight` counts a run's flights from 1, and decides which stations have gone dark."""

    def __init__(self, scenario: Scenario, source: Source) -> None:
        self._radio = radio = radio_of(scenario)
        self._source = source
        self._quantity = scenario.settings.link.quantity
        if source.quantity not in (POWER, self._quantity):
            raise InputError(
                f"{scenario.name}: link: the threshold is on {self._quantity},"
                f" but the {radio.model} model gives only {source.quantity}"
            )
        self.stations = source.stations
        self.positions = source.positions
        sites = source.sites or source.stations
        self._shadowing = Shadowing(radio, sites) if radio.shadowing_db else None
        self._dark_from = np.full(len(sites), np.inf)
        for name, flight in radio.dark_from.items():
            named = np.array([name in names for names in zip(self.stations, sites, strict=True)])
            if not named.any():
                known = ", ".join(list(dict.fromkeys(sites))[:12])
                raise InputError(
                    f"{scenario.name}: radio.dark_from.{name}: no such station among {known}"
                )
            self._dark_from[named] = np.minimum(self._dark_from[named], flight)

    def mean_level(self, points: ArrayLike, flight: int = 1) -> NDArray[np.float64]:
        """The serving station's local mean at each point, in the quantity of the link."""
        places = _as_points(points)
        best = np.empty(len(places))
        batch = _LEVELS_AT_A_TIME // len(self.stations)
        for first in range(0, len(places), batch):
            levels = self._levels(places[first : first + batch], flight)
            strongest = levels.max(axis=1, keepdims=True)
            if self._source.quantity == POWER and self._quantity == "sinr_db":
                strongest = self._sinr_db(strongest, levels)
            best[first : first + batch] = strongest[:, 0]
        return best

    def reports(
        self, points: ArrayLike, rng: np.random.Generator, flight: int = 1
    ) -> list[list[Reading]]:
        """What a modem hears at each point, strongest first."""
        levels = self._levels(_as_points(points), flight)
        if self._radio.fading != "none":
            rician_k = 10 ** (self._radio.rician_k_db / 10) * (self._radio.fading == "rician")
            _fade(levels, rng.standard_normal((*levels.shape, 2)), rician_k)
        order = np.argsort(-levels, axis=1, kind="stable")[:, : self._radio.max_reported]
        reported = levels[np.arange(len(levels))[:, None], order]
        heard = (reported > -np.inf).sum(axis=1).tolist()
        sinr = rsrp = [[None] * order.shape[1]] * len(order)
        if self._source.quantity == POWER:
            sinr, rsrp = self._sinr_db(reported, levels).tolist(), reported.tolist()
        elif self._source.quantity == "sinr_db":
            sinr = reported.tolist()
        else:
            rsrp = reported.tolist()
        return [
            [Reading(self.stations[row[k]], sinr[i][k], rsrp[i][k]) for k in range(heard[i])]
            for i, row in enumerate(order.tolist())
        ]

    def _levels(self, points: NDArray[np.float64], flight: int) -> NDArray[np.float64]:
        levels = self._source.levels(points)
        if self._shadowing:
            levels += self._shadowing.at(points)
        if self._radio.dark_from:
            levels[:, self._dark_from <= flight] = -np.inf
        return levels

    def _sinr_db(
        self, wanted_dbm: NDArray[np.float64], all_dbm: NDArray[np.float64]
    ) -> NDArray[np.float64]:
        if self._radio.interferes:
            return _with_interference(wanted_dbm, all_dbm, self._radio.noise_dbm)
        return wanted_dbm - self._radio.noise_dbm


def _source(scenario: Scenario) -> Source:
    radio, settings = radio_of(scenario), scenario.settings
    if radio.model == "paper":
        return paper_source(radio, settings.mission.altitude)
    if radio.model == "3gpp":
        return sector_source(radio, settings.mission.altitude)
    if radio.model == "grid":
        return load_grid(Path(str(radio.file)), settings.area)
    # Imported here since it brings in the log readers and the radio map.
    from uav_dq_nav.simulation.channels.survey import survey_source

    return survey_source(scenario)


def _as_points(points: ArrayLike) -> NDArray[np.float64]:
    return np.ascontiguousarray(points, dtype=float).reshape(-1, 2)


@njit(cache=True)
def _fade(levels: NDArray[np.float64], normals: NDArray[np.float64], rician_k: float) -> None:
    """Multiply each power by |ζ|², whose mean is 1. Rayleigh fading is K = 0."""
    direct, scatter = math.sqrt(rician_k / (rician_k + 1)), math.sqrt(0.5 / (rician_k + 1))
    for i in range(levels.shape[0]):
        for j in range(levels.shape[1]):
            gain = (direct + scatter * normals[i, j, 0]) ** 2 + (scatter * normals[i, j, 1]) ** 2
            levels[i, j] += 10 * math.log10(gain)


@njit(cache=True)
def _with_interference(
    wanted_dbm: NDArray[np.float64], all_dbm: NDArray[np.float64], noise_dbm: float
) -> NDArray[np.float64]:
    sinr_db = np.empty(wanted_dbm.shape)
    noise = math.exp(_NEPERS_PER_DB * noise_dbm)
    for i in range(len(all_dbm)):
        total = 0.0
        for j in range(all_dbm.shape[1]):
            total += math.exp(_NEPERS_PER_DB * all_dbm[i, j])
        for j in range(wanted_dbm.shape[1]):
            others = total - math.exp(_NEPERS_PER_DB * wanted_dbm[i, j])
            sinr_db[i, j] = wanted_dbm[i, j] - 10 * math.log10(others + noise)
    return sinr_db
