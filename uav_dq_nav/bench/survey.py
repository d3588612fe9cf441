"""The benchmark on real measurements: drone logs of a live LTE network in Malaysia.

The logs are not shipped. They are from doi 10.5281/zenodo.17677745, and `folder` holds them as
`malaysia_30m.csv`, `malaysia_60m.csv` and `malaysia_120m.csv`.
"""

from __future__ import annotations

import csv
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import chain, compress
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from scipy.special import ndtri

from uav_dq_nav.bench.textbook_gp import textbook_gp
from uav_dq_nav.coverage.memory import Memory
from uav_dq_nav.formats.signal_logs.log import read_log
from uav_dq_nav.formats.signal_logs.positions import project
from uav_dq_nav.formats.signal_logs.rows import read_rows
from uav_dq_nav.formats.signal_logs.table import open_table
from uav_dq_nav.formats.signal_logs.values import Floats
from uav_dq_nav.learning.radio_map import fit_radio_map
from uav_dq_nav.scenario.loader import Scenario, scenario_from_parameters
from uav_dq_nav.scenario.settings import Settings

HEIGHTS = (30, 60, 120)
_MISSION: Mapping[str, object] = {
    "origin": [2.9229, 101.7711],  # the launch point
    "area": [-450.0, -820.0, 550.0, 820.0],
    "mission.start": [-130.0, -400.0],
    "mission.goal": [-280.0, 330.0],
    "link.min_sinr_db": -6.0,
    "link.max_total_outage": 20.0,
}
_LAUNCH_RADIUS = 40.0  # metres
_SQUARE = 150.0


@dataclass(frozen=True)
class Score:
    height: int
    method: str
    readings: int  # held out
    rmse: float  # dB
    within_90: float  # the share of them inside the 90 % interval


def find_log(folder: Path, height: int) -> Path | None:
    """The log in `folder`, or in its subfolder `surveys`."""
    paths = (place / f"malaysia_{height}m.csv" for place in (folder, folder / "surveys"))
    return next((path for path in paths if path.is_file()), None)


def survey_mission(log: Path, height: int = 60) -> Scenario:
    """A mission in the world made from a log. At 60 m, the straight line breaks its limit."""
    world = {"mission.altitude": height, "radio.model": "survey", "radio.file": str(log)}
    return scenario_from_parameters({**_MISSION, **world}, f"malaysia_{height}m")


def held_out(log: Path, height: int) -> list[Score]:
    """How well the mean, the textbook Gaussian process and the radio map predict unseen SINR.

    Rows near the launch point are dropped, and every third diagonal of a chequerboard is held out.
    """
    settings = survey_mission(log, height).settings
    columns = read_rows(log, settings, {}).columns
    points = np.column_stack(project(columns["lat"], columns["lon"], settings))
    sinr, aloft = columns["sinr"], np.hypot(*points.T) > _LAUNCH_RADIUS
    hidden = np.floor(np.nan_to_num(points) / _SQUARE).sum(axis=1) % 3 == 0
    known, unseen = (aloft & part & np.isfinite(sinr) for part in (~hidden, hidden))

    predictions = {
        "mean": (sinr[known].mean(), sinr[known].std()),
        "Gaussian process": textbook_gp(points[known], sinr[known], points[unseen]),
        "radio map": _radio_map(log, aloft & ~hidden, settings, points[unseen]),
    }
    scores = []
    for method, (mean, std) in predictions.items():
        errors = sinr[unseen] - mean
        rmse, within = np.sqrt(np.mean(errors**2)), np.mean(np.abs(errors) <= ndtri(0.95) * std)
        scores.append(Score(height, method, len(errors), float(rmse), float(within)))
    return scores


def _radio_map(
    log: Path, shown: np.ndarray, settings: Settings, queries: Floats
) -> tuple[Floats, Floats]:
    """Imports a copy of the log that has only the rows `shown`, as a user would."""
    measurements = Memory(settings).measurements
    with TemporaryDirectory() as folder, open_table(log, {}) as table:
        copy = Path(folder, log.name)
        with copy.open("w", encoding="utf-8", newline="") as file:
            rows = compress(chain.from_iterable(table.blocks), shown)
            csv.writer(file).writerows([table.header, *rows])
        measurements.add_log(read_log(copy, settings).survey, settings.mission.altitude)
    expected = fit_radio_map(settings, measurements).predict(queries)
    return expected.level, expected.reading_std
