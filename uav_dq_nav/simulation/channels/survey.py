"""A world made from a signal log, so that the navigator can rehearse a real site.

It is plain interpolation, and shares nothing with the navigator's map, which it is there to test.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import griddata
from scipy.spatial import QhullError

from uav_dq_nav.coverage.records import Survey
from uav_dq_nav.errors import InputError
from uav_dq_nav.formats.rosbag.bag import is_bag
from uav_dq_nav.formats.signal_logs.from_bag import read_bag_log
from uav_dq_nav.formats.signal_logs.log import read_log
from uav_dq_nav.scenario.settings import Settings
from uav_dq_nav.simulation.channels.grid_file import Grid

_FINEST = 5.0  # metres between the grid's points; a bin is two of these wide
_MOST_POINTS = 160_000
_HALF_LAYER = 10.0  # metres; reports this near to a layer's height belong to it
_SMALLEST_LAYER = 0.1  # as a share of the reports in the largest; less is a climb or a descent
_NO_SERVICE_DB = 10.0  # under the log's weakest level and under the threshold
_last_made: dict[str, Grid] = {}  # a run asks for its world several times

Array = NDArray[np.float64]


def survey_grid(path: Path, settings: Settings) -> Grid:
    """Heard as one station, since a log has the SINR of the serving cell only."""
    site = settings.area, settings.origin, settings.mission, settings.link
    key = repr((path, path.exists() and path.stat().st_mtime_ns, site))
    if key not in _last_made:
        _last_made.clear()
        _last_made[key] = _make_grid(path, settings)
    return _last_made[key]


def _make_grid(path: Path, settings: Settings) -> Grid:
    log = read_bag_log(path, settings, {}) if is_bag(path) else read_log(path, settings)
    places, levels = _link_levels(log.survey, settings)
    layers = _layers(places[:, 2])
    z = np.array(sorted(layers))
    for height in settings.mission.heights:
        if max(z[0] - height, height - z[-1]) > max(_HALF_LAYER, height / 5):
            flown = ", ".join(f"{layer:.0f}" for layer in z)
            raise InputError(
                f"{path}: radio.file: the log was flown at {flown} m,"
                f" which makes no world at {height:g} m"
            )
    x_min, y_min, x_max, y_max = settings.area
    step = max(_FINEST, math.sqrt((x_max - x_min) * (y_max - y_min) / _MOST_POINTS))
    x = np.linspace(x_min, x_max, 1 + math.ceil((x_max - x_min) / step))
    y = np.linspace(y_min, y_max, 1 + math.ceil((y_max - y_min) / step))
    points = np.meshgrid(x, y, indexing="ij")
    bins = (_bin_means(places[layers[h], :2], levels[layers[h]], 2 * step) for h in z)
    table = np.stack([_interpolated(*means, points) for means in bins], axis=-1)
    return Grid(x, y, z, ("survey",), settings.link.quantity, table[..., None])


def _link_levels(survey: Survey, settings: Settings) -> tuple[Array, Array]:
    """The place and the level of each report: its weakest serving cell's, or its best cell's."""
    _, firsts, report = np.unique(survey.report, return_index=True, return_inverse=True)
    level = getattr(survey, settings.link.quantity)
    serving = survey.serving
    best, weakest_serving = np.full(len(firsts), np.nan), np.full(len(firsts), np.nan)
    np.fmax.at(best, report, level)
    np.fmin.at(weakest_serving, report[serving], level[serving])
    levels: Array = np.where(np.bincount(report, serving) > 0, weakest_serving, best)
    heard = np.bincount(report, np.isfinite(survey.sinr_db) | np.isfinite(survey.rsrp_dbm)) > 0
    levels[~heard] = np.nanmin([*levels, settings.link.threshold]) - _NO_SERVICE_DB
    places = np.column_stack([survey.x, survey.y, survey.z])[firsts]
    return places[np.isfinite(levels)], levels[np.isfinite(levels)]


def _layers(heights: Array) -> dict[float, NDArray[np.intp]]:
    """The heights at which the log was flown, each with its reports. The largest comes first."""
    layers: dict[float, NDArray[np.intp]] = {}
    left, least = np.argsort(heights, kind="stable"), 0.0
    while len(left):
        ends = np.searchsorted(heights[left], heights[left] + 2 * _HALF_LAYER)
        first = int((ends - np.arange(len(left))).argmax())
        members = left[first : ends[first]]
        if len(members) < least:
            break
        least = max(least, _SMALLEST_LAYER * len(members))
        layers[float(np.median(heights[members]))] = members
        left = np.delete(left, slice(first, ends[first]))
    return layers


def _bin_means(places: Array, levels: Array, size: float) -> tuple[Array, Array]:
    bin_of = np.unique(np.floor(places / size), axis=0, return_inverse=True)[1].ravel()
    x, y, level = (np.bincount(bin_of, row) / np.bincount(bin_of) for row in (*places.T, levels))
    return np.column_stack([x, y]), level


def _interpolated(places: Array, levels: Array, points: Sequence[Array]) -> Array:
    """Linear between the places, and the nearest one's level outside them."""
    nearest = griddata(places, levels, tuple(points), "nearest")
    try:
        linear = griddata(places, levels, tuple(points), "linear")
    except QhullError:  # fewer than three places, or all on one line
        return nearest
    return np.where(np.isnan(linear), nearest, linear)
