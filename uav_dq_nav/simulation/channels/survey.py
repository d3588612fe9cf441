"""A world made from a signal log, so that the navigator can rehearse a real site."""

from __future__ import annotations

import math
from dataclasses import replace
from pathlib import Path

import numpy as np

from uav_dq_nav.formats.rosbag.bag import is_bag
from uav_dq_nav.formats.signal_logs.from_bag import read_bag_log
from uav_dq_nav.formats.signal_logs.log import read_log
from uav_dq_nav.learning.memory import Memory
from uav_dq_nav.learning.radio_map import fit_radio_map
from uav_dq_nav.scenario.loader import Scenario
from uav_dq_nav.scenario.settings import Link, Settings
from uav_dq_nav.simulation.channels.grid_file import Grid

_FINEST = 5.0  # metres between the grid's points
_MOST_POINTS = 160_000
_last_made: dict[str, Grid] = {}  # a run asks for its world several times


def survey_grid(scenario: Scenario) -> Grid:
    """The mean of the radio map fitted to the log, heard as one station.

    A log has the SINR of the serving cell only, so the cells cannot be simulated one by one.
    """
    assert scenario.radio is not None
    settings, path = scenario.settings, Path(str(scenario.radio.file))
    site = settings.area, settings.origin, settings.mission.altitude, settings.link.quantity
    key = repr((path, path.exists() and path.stat().st_mtime_ns, site))
    if key not in _last_made:
        _last_made.clear()
        _last_made[key] = _fit(path, settings)
    return _last_made[key]


def _fit(path: Path, settings: Settings) -> Grid:
    measurements = Memory(settings).measurements
    log = read_bag_log(path, settings, {}) if is_bag(path) else read_log(path, settings)
    log.add_to(measurements)
    x_min, y_min, x_max, y_max = settings.area
    step = max(_FINEST, math.sqrt((x_max - x_min) * (y_max - y_min) / _MOST_POINTS))
    x = np.linspace(x_min, x_max, 1 + math.ceil((x_max - x_min) / step))
    y = np.linspace(y_min, y_max, 1 + math.ceil((y_max - y_min) / step))
    points = np.stack(np.meshgrid(x, y, indexing="ij"), -1).reshape(-1, 2)
    # The map leans towards the threshold where it knows little, which a world must not.
    quantity = settings.link.quantity
    weakest = {f"min_{quantity}": np.nanmin(getattr(log.survey, quantity))}
    radio_map = fit_radio_map(replace(settings, link=Link(**weakest)), measurements)
    level = radio_map.predict(points).level.reshape(len(x), len(y), 1, 1)
    # Rounded, so that processes whose linear algebra differs in the last bit share one world.
    return Grid(x, y, np.zeros(1), ("survey",), quantity, level.round(3))
