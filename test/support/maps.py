"""Radio maps learned from made-up readings over the field of `station_world`."""

import numpy as np
from worlds import station_world

from uav_dq_nav import Reading
from uav_dq_nav.coverage.measurements import Measurements
from uav_dq_nav.coverage.radio_map import RadioMap

FIELD = [(x, y, 100.0) for y in range(0, 101, 10) for x in range(0, 201, 5)]


def measure(measurements, level, places, date=0.0, noise=0.0, seed=0):
    """Two reports at each place, a tenth of a second apart. `level` maps x and y to the SINR."""
    rng, places = np.random.default_rng(seed), np.repeat(np.array(places, float), 2, axis=0)
    levels = level(*places[:, :2].T) + noise * rng.normal(size=len(places))
    dates = date + np.arange(len(places)) / 10
    measurements.add_reports("drone", dates, places, [[Reading("cell", v)] for v in levels])
    return measurements


def mapped(level, changes=None, noise=0.0, places=FIELD):
    settings = station_world(changes).settings
    return settings, RadioMap(settings, measure(Measurements(5.0), level, places, noise=noise))
