"""A recorded flight as a signal log."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from uav_dq_nav.errors import InputError
from uav_dq_nav.formats.rosbag.bag import read_bag
from uav_dq_nav.formats.rosbag.messages import Pose, Report
from uav_dq_nav.formats.signal_logs.join import fill_gaps
from uav_dq_nav.formats.signal_logs.log import SignalLog, digest_of, screened_survey
from uav_dq_nav.formats.signal_logs.rows import HEARD
from uav_dq_nav.formats.signal_logs.values import Floats, true_rsrp, true_sinr
from uav_dq_nav.scenario.settings import Settings

_CLOCK_RESTART = 5.0  # seconds backwards; less is a message that came late


def read_bag_log(
    path: Path, settings: Settings, topics: Mapping[str, str | None], ground: float | None = 0.0
) -> SignalLog:
    """`ground` is the poses' z on the ground; with None, or if z is always 0, it is ignored."""
    bag = read_bag(path, topics)
    events = _in_time_order([event for event in bag.events if isinstance(event, Pose | Report)])
    reports = [event for event in events if isinstance(event, Report)]
    x, y, z = _places_of_reports(events)

    cells = {"": 0}
    rows = [
        (row, cells.setdefault(reading.station, len(cells)), reading.sinr_db, reading.rsrp_dbm)
        for row, report in enumerate(reports)
        for reading in report.readings or ()
    ]
    heard = np.array(rows, HEARD)
    heard["sinr"], heard["rsrp"] = true_sinr(heard["sinr"]), true_rsrp(heard["rsrp"])
    heard = heard[np.isfinite(heard["sinr"]) | np.isfinite(heard["rsrp"])]
    if not np.isfinite(heard[settings.link.quantity.partition("_")[0]]).any():
        raise InputError(f"{path}: no report has the link's quantity, {settings.link.quantity}")
    silent = [(row, 0, None, None) for row, report in enumerate(reports) if report.readings == []]
    heard = np.concatenate([heard, np.array(silent, HEARD)])
    heard = heard[np.argsort(heard["row"], kind="stable")]
    sound, heard["row"] = np.unique(heard["row"], return_inverse=True)

    x, y, z = x[sound], y[sound], z[sound]
    height = None if ground is None or not np.nan_to_num(z).any() else z - ground
    survey, screened = screened_survey(heard, list(cells), x, y, height, settings, path)
    dropped = {"that could not be understood": len(reports) - len(sound)}
    dropped |= {reason: int(which.sum()) for reason, which in screened.items()}
    digest = digest_of(heard, x, y)
    notes = [f"warning: {warning}" for warning in bag.warnings]
    used = len(reports) - sum(dropped.values())
    return SignalLog(survey, digest, used, dropped, notes, is_flight=True)


def _in_time_order(events: list[Pose | Report]) -> list[Pose | Report]:
    """A pose comes before the report with its stamp. Where the clock restarts, so does the sort."""
    time = np.array([event.t for event in events])
    restarts = np.cumsum(np.diff(time, prepend=time[:1]) < -_CLOCK_RESTART)
    is_report = np.array([isinstance(event, Report) for event in events], dtype=bool)
    return [events[index] for index in np.lexsort((is_report, time, restarts))]


def _places_of_reports(events: list[Pose | Report]) -> list[Floats]:
    time = np.array([event.t for event in events])
    is_report = np.array([isinstance(event, Report) for event in events], dtype=bool)
    places = np.full((len(events), 3), np.nan)
    places[~is_report] = np.reshape([e[1:] for e in events if isinstance(e, Pose)], (-1, 3))
    return [fill_gaps(axis, time, is_report)[is_report] for axis in places.T]
