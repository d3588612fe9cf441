"""The simulated radio channel: a model's levels, with shadowing, fading and interference."""

from __future__ import annotations

import math
from functools import lru_cache
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike, NDArray

from uav_dq_nav.coverage.readings import Reading
from uav_dq_nav.errors import InputError
from uav_dq_nav.scenario.loader import Scenario
from uav_dq_nav.scenario.world import Radio
from uav_dq_nav.simulation.channels.grid import grid_source
from uav_dq_nav.simulation.channels.grid_file import read_grid
from uav_dq_nav.simulation.channels.paper import paper_source
from uav_dq_nav.simulation.channels.sectors import sector_source
from uav_dq_nav.simulation.channels.shadowing import Shadowing
from uav_dq_nav.simulation.channels.source import POWER, Changes, Levels, Source, sinr_db

_LEVELS_AT_A_TIME = 2**15  # few enough to stay in the processor's cache


def make_channel(scenario: Scenario) -> Channel:
    return Channel(scenario, _source(scenario))


def radio_of(scenario: Scenario) -> Radio:
    if scenario.radio is None:
        raise InputError(f"{scenario.name}: radio: a simulation needs the radio.* parameters")
    return scenario.radio


class Channel:
    """Points are rows of `x, y, z`, or of `x, y` at `mission.altitude`.

    A height outside the mission's counts as the nearest one inside. `flight` counts a run's flights
    from 1, and decides which stations have changed.
    """

    def __init__(self, scenario: Scenario, source: Source) -> None:
        self._radio = radio = radio_of(scenario)
        self._name, self._source = scenario.name, source
        self._mission = scenario.settings.mission
        self._quantity = scenario.settings.link.quantity
        if not {POWER, self._quantity} & set(source.quantities):
            raise InputError(
                f"{scenario.name}: link: the threshold is on {self._quantity},"
                f" but the {radio.model} model gives only {source.quantities[0]}"
            )
        self.stations = source.stations
        self.positions = source.positions
        self._sites = source.sites or source.stations
        self._shadowing = None
        if radio.shadowing_db:
            self._shadowing = Shadowing(radio, self._sites, self._mission.altitude)
        self._changes = lru_cache(maxsize=2)(self._changes_by)
        self._changes(1)  # refuses an unknown station now

    def levels(
        self, points: ArrayLike, flight: int = 1, fading: np.random.Generator | None = None
    ) -> Levels:
        """Every station's local mean at each point; with a generator, after fading."""
        places = self._places(points)
        levels = self._source.levels(places, self._changes(flight))
        effects = [self._shadowing.at(places)] if self._shadowing else []
        if fading is not None and self._radio.fading != "none":
            effects.append(self._fading_db(fading, len(places)))
        for effect in effects:
            levels = {quantity: level + effect for quantity, level in levels.items()}
        if POWER not in levels:
            return levels
        sinr = sinr_db(levels[POWER], self._radio.noise_dbm, self._radio.interfering_share)
        return {"sinr_db": sinr, "rsrp_dbm": levels[POWER]}

    def mean_level(self, points: ArrayLike, flight: int = 1) -> NDArray[np.float64]:
        """The best station's local mean at each point, in the quantity of the link."""
        places = self._places(points)
        best = np.empty(len(places))
        size = _LEVELS_AT_A_TIME // len(self.stations)
        for first in range(0, len(places), size):
            batch = slice(first, first + size)
            best[batch] = self.levels(places[batch], flight)[self._quantity].max(axis=1)
        return best

    def reports(
        self, points: ArrayLike, rng: np.random.Generator, flight: int = 1
    ) -> list[list[Reading]]:
        """The exact levels of the stations heard at each point, best first."""
        levels = self.levels(points, flight, rng)
        link = levels[self._quantity]
        order = np.argsort(-link, axis=1, kind="stable")[:, : self._radio.max_reported]
        heard = (link > -np.inf).sum(axis=1).tolist()
        missing = [[None] * len(self.stations)] * len(link)
        sinr, rsrp = (
            levels[quantity].tolist() if quantity in levels else missing
            for quantity in ("sinr_db", "rsrp_dbm")
        )
        return [
            [Reading(self.stations[cell], sinr[i][cell], rsrp[i][cell]) for cell in row[: heard[i]]]
            for i, row in enumerate(order.tolist())
        ]

    def _places(self, points: ArrayLike) -> NDArray[np.float64]:
        given = np.asarray(points, dtype=float)
        given = given.reshape(-1, given.shape[-1] or 2)
        places = np.full((len(given), 3), self._mission.altitude, dtype=float)
        places[:, :2] = given[:, :2]
        if given.shape[1] == 3 and self._mission.altitude_range:
            places[:, 2] = given[:, 2].clip(*self._mission.altitude_range)
        return places

    def _fading_db(self, rng: np.random.Generator, count: int) -> NDArray[np.float64]:
        """Each power is multiplied by |ζ|², whose mean is 1. Rayleigh fading is Rician K = 0."""
        k = 10 ** (self._radio.rician_k_db / 10) * (self._radio.fading == "rician")
        scatter = math.sqrt(0.5 / (k + 1)) * rng.standard_normal((count, len(self.stations), 2))
        return 10 * np.log10((math.sqrt(k / (k + 1)) + scatter[..., 0]) ** 2 + scatter[..., 1] ** 2)

    def _changes_by(self, flight: int) -> Changes:
        radio = self._radio
        dark = {name: (first, -math.inf) for name, first in radio.dark_from.items()}
        gain_db, tilt = np.zeros((2, len(self.stations)))
        for family, changes, total in (
            ("dark_from", dark, gain_db),
            ("power_change", radio.power_change, gain_db),
            ("tilt_change", radio.tilt_change, tilt),
        ):
            for name, (first, amount) in changes.items():
                total[self._named(name, family)] += amount if flight >= first else 0.0
        return Changes(tuple(gain_db.tolist()), tuple(tilt.tolist()))

    def _named(self, name: str, family: str) -> list[bool]:
        """Whether each station has this name, or stands on a site that has."""
        named = [name in names for names in zip(self.stations, self._sites, strict=True)]
        if not any(named):
            known = ", ".join(list(dict.fromkeys(self._sites))[:12])
            raise InputError(f"{self._name}: radio.{family}.{name}: no such station among {known}")
        return named


def _source(scenario: Scenario) -> Source:
    radio, settings = radio_of(scenario), scenario.settings
    if radio.model == "paper":
        return paper_source(radio)
    if radio.model == "3gpp":
        return sector_source(radio)
    if radio.model == "survey":
        from uav_dq_nav.simulation.channels.survey import survey_grid  # brings the log readers

        return grid_source(survey_grid(Path(str(radio.file)), settings), radio)
    grid = read_grid(Path(str(radio.file)), settings.area, settings.mission.heights)
    if radio.lapse_db_per_m and len(grid.z) == 1:
        raise InputError(f"{radio.file}: radio.lapse_db_per_m: needs a file with several heights")
    return grid_source(grid, radio)
