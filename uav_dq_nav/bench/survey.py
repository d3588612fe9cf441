"""The benchmark on real measurements: drone logs of a live LTE network in Malaysia.

The logs are not shipped. They are from doi 10.5281/zenodo.17677745, and `folder` holds them as
`malaysia_30m.csv`, `malaysia_60m.csv` and `malaysia_120m.csv`.
"""

from __future__ import annotations

import csv
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import compress
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from uav_dq_nav.bench.textbook_gp import textbook_gp
from uav_dq_nav.coverage.measurements import Measurements
from uav_dq_nav.coverage.memory import Memory
from uav_dq_nav.coverage.radio_map import RadioMap
from uav_dq_nav.coverage.records import Floats
from uav_dq_nav.formats.signal_logs.log import read_log
from uav_dq_nav.scenario.coordinates import Frame
from uav_dq_nav.scenario.loader import Scenario, scenario_from_parameters
from uav_dq_nav.scenario.settings import Settings

HEIGHTS = (30, 60, 120)
_LAUNCH = (2.9229, 101.7711)
_MISSION: Mapping[str, object] = {
    "origin": _LAUNCH,
    "area": [-450.0, -820.0, 550.0, 820.0],
    "mission.start": [-130.0, -400.0],
    "mission.goal": [-280.0, 330.0],
    "link.min_sinr_db": -6.0,
    "link.max_total_outage": 20.0,
}
_LAUNCH_RADIUS = 40.0  # metres; the readings there are of take-off and landing
_SQUARE = 150.0


def find_log(folder: Path, height: int) -> Path | None:
    """The log in `folder`, or in its subfolder `surveys` or `data/surveys`."""
    paths = (
        folder / place / f"malaysia_{height}m.csv" for place in ("", "surveys", "data/surveys")
    )
    return next((path for path in paths if path.is_file()), None)


def survey_mission(log: Path, height: int = 60) -> Scenario:
    """A mission in the world made from a log. At 60 m, the straight line breaks its limit."""
    world = {"mission.altitude": height, "radio.model": "survey", "radio.file": str(log)}
    return scenario_from_parameters({**_MISSION, **world}, f"malaysia_{height}m")


def site(height: int, threshold: float = -6.0) -> Settings:
    changes = {"mission.altitude": height, "link.min_sinr_db": threshold}
    return scenario_from_parameters({**_MISSION, **changes}).settings


class RealLog:
    """A log's rows, with the place and the SINR of each, read apart from the product's reader."""

    def __init__(self, path: Path, height: int) -> None:
        self.name, self.height = path.name, height
        with path.open(encoding="utf-8-sig", newline="") as file:
            self.header, *self.rows = csv.reader(file)
        latitude, longitude, self.sinr = map(self._column, ("Latitude", "Longitude", "RS SNR"))
        x, y = Frame(_LAUNCH).to_xy(latitude, longitude)
        self.points = np.column_stack([x, y, np.full(len(x), height)])
        self.aloft = np.hypot(x, y) > _LAUNCH_RADIUS

    def diagonals(self, which: int) -> NDArray[np.bool_]:
        """The rows on every third diagonal of a chequerboard; `which` is 0, 1 or 2."""
        squares = np.floor(np.nan_to_num(self.points[:, :2]) / _SQUARE)
        return np.asarray(squares.sum(axis=1) % 3 == which)

    def _column(self, name: str) -> Floats:
        index, values = self.header.index(name), np.full(len(self.rows), np.nan)
        for number, row in enumerate(self.rows):
            with suppress(ValueError, IndexError):  # empty, `n/a`, or a short row
                values[number] = float(row[index])
        return values


@dataclass(frozen=True)
class Part:
    """Some of a log's rows in the air."""

    log: RealLog
    rows: NDArray[np.bool_] | bool = True

    def readings(self) -> Floats:
        """Rows of x, y, z and SINR."""
        log = self.log
        return np.column_stack([log.points, log.sinr])[self.rows & log.aloft & ~np.isnan(log.sinr)]


def imported(parts: Sequence[Part]) -> Measurements:
    """Imports a copy of each log that has only these rows, as a user would."""
    memory = Memory(site(HEIGHTS[0]))
    with TemporaryDirectory() as folder:
        for part in parts:
            log, copy = part.log, Path(folder, part.log.name)
            with copy.open("w", encoding="utf-8", newline="") as file:
                csv.writer(file).writerows([log.header, *compress(log.rows, part.rows & log.aloft)])
            read = read_log(copy, site(log.height))
            memory.add_log(log.name, read.digest, read.survey)
    return memory.measurements


def held_out(method: str, known: Sequence[Part], unseen: Part) -> dict[str, float]:
    """How well `mean`, `scikit-learn` or `radio map` predicts the SINR of unseen readings."""
    shown, hidden = np.vstack([part.readings() for part in known]), unseen.readings()
    if method == "mean":
        mean, std = shown[:, 3].mean(), shown[:, 3].std()
    elif method == "scikit-learn":
        mean, std = textbook_gp(shown[:, :3], shown[:, 3], hidden[:, :3])
    else:
        expected = RadioMap(site(unseen.log.height), imported(known)).predict(hidden[:, :3])
        mean, std = expected.level, expected.reading_std
    errors = hidden[:, 3] - mean
    return {
        "readings": len(errors),
        "rmse": float(np.sqrt(np.mean(errors**2))),
        "within_90": float(np.mean(np.abs(errors) <= ndtri(0.95) * std)),
    }


def in_squares(method: str, path: str, height: int) -> dict[str, float]:
    log = RealLog(Path(path), height)
    return held_out(method, [Part(log, ~log.diagonals(0))], Part(log, log.diagonals(0)))


def between_heights(method: str, *paths: str) -> dict[str, float]:
    """The middle one of the three logs, from the other two."""
    low, middle, high = (Part(RealLog(Path(p), h)) for p, h in zip(paths, HEIGHTS, strict=True))
    return held_out(method, [low, high], middle)
