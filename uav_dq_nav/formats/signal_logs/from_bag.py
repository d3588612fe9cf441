"""A recorded flight as a signal log."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from uav_dq_nav.errors import InputError, naming
from uav_dq_nav.formats.rosbag.bag import read_bag
from uav_dq_nav.formats.rosbag.messages import LinkState, Pose, Report
from uav_dq_nav.formats.signal_logs.join import fill_gaps
from uav_dq_nav.formats.signal_logs.levels import LevelReader
from uav_dq_nav.formats.signal_logs.reports import Reports, SignalLog, digest_of
from uav_dq_nav.formats.signal_logs.rows import HEARD
from uav_dq_nav.formats.signal_logs.times import dates_of
from uav_dq_nav.formats.signal_logs.values import Floats
from uav_dq_nav.scenario.settings import Settings

_CLOCK_RESTART = 5.0  # seconds backwards; less is a message that came late


def read_bag_log(
    path: Path,
    settings: Settings,
    topics: Mapping[str, str | None],
    ground: float | None = 0.0,
    units: Mapping[str, str] | None = None,
) -> SignalLog:
    """`ground` is the poses' z on the ground; with None, or if z is always 0, it is ignored."""
    bag = read_bag(path, topics, settings.safety.pose_timeout)
    events = _in_time_order([e for e in bag.events if isinstance(e, Pose | Report | LinkState)])
    reports = [event for event in events if isinstance(event, Report)]
    places = _places_of_reports(events, settings.link.report_delay)
    has_heights = ground is not None and bool(np.nan_to_num(places[:, 2]).any())
    places[:, 2] = places[:, 2] - (ground or 0) if has_heights else settings.mission.altitude
    levels = LevelReader(settings.link, units or {})
    with naming(path):
        heard, cells = _readings(reports, levels)
        sound, heard["row"] = np.unique(heard["row"], return_inverse=True)
        x, y, _ = _places_of_reports(events, 0.0)[sound].T
        digest = digest_of(heard, x, y)
        is_down = _link_is_down(events)[sound][heard["row"]]
        heard["cell"][is_down], heard["serving"][is_down] = 0, False
        heard["sinr"][is_down] = heard["rsrp"][is_down] = np.nan
        dates, dated = dates_of(np.array([report.t for report in reports])[sound], path)
        notes = [dated, *levels.notes, *(f"warning: {warning}" for warning in bag.warnings)]
        understood = Reports(heard, cells, places[sound], has_heights, dates)
        survey, screened = understood.screened(np.delete(places, sound, axis=0), settings, notes)
    dropped = {"that could not be understood": len(reports) - len(sound)}
    dropped |= {reason: int(which.sum()) for reason, which in screened.items()}
    used = len(reports) - sum(dropped.values())
    return SignalLog(survey, digest, used, dropped, notes, "reports")


def _readings(reports: list[Report], levels: LevelReader) -> tuple[NDArray[np.void], list[str]]:
    """Those of each report that can be understood, and the cells' names."""
    cells = {"": 0}
    rows = [
        (row, cells.setdefault(r.station, len(cells)), r.sinr_db, r.rsrp_dbm, r.serving)
        for row, report in enumerate(reports)
        for r in report.readings or ()
    ]
    heard = np.array(rows, HEARD)
    for role, key in (("sinr", "sinr_db"), ("rsrp", "rsrp_dbm")):
        heard[role] = levels.read(role, key, heard[role])
    quantity = levels.link.quantity
    if not np.isfinite(heard[quantity.partition("_")[0]]).any():
        raise InputError(f"no report has the link's quantity, {quantity}")
    has_level = np.isfinite(heard["sinr"]) | np.isfinite(heard["rsrp"])
    # A serving cell stays without a level too, or the link would be judged on a neighbour.
    heard = heard[has_level | (heard["serving"] & np.isin(heard["row"], heard["row"][has_level]))]
    silent = [(row, 0, None, None, False) for row, r in enumerate(reports) if r.readings == []]
    heard = np.concatenate([heard, np.array(silent, HEARD)])
    return heard[np.argsort(heard["row"], kind="stable")], list(cells)


def _in_time_order(events: list[Pose | Report | LinkState]) -> list[Pose | Report | LinkState]:
    return [events[index] for index in _order(events, np.array([event.t for event in events]))]


def _order(events: Sequence[Pose | Report | LinkState], time: Floats) -> NDArray[np.intp]:
    """A pose comes before the report with its time. Where the clock restarts, so does the sort."""
    stamps = np.array([event.t for event in events])
    restarts = np.cumsum(np.diff(stamps, prepend=stamps[:1]) < -_CLOCK_RESTART)
    is_report = np.array([isinstance(event, Report) for event in events], dtype=bool)
    return np.lexsort((is_report, time, restarts))


def _places_of_reports(events: list[Pose | Report | LinkState], delay: float) -> Floats:
    """Where the drone was `delay` seconds before each report's stamp."""
    is_report = np.array([isinstance(event, Report) for event in events], dtype=bool)
    time = np.array([event.t for event in events]) - delay * is_report
    nowhere = (np.nan,) * 3
    places = np.reshape([e[1:] if isinstance(e, Pose) else nowhere for e in events], (-1, 3))
    order = _order(events, time)
    filled = [fill_gaps(axis, time[order], is_report[order]) for axis in places[order].T]
    return np.column_stack(filled)[is_report[order]]


def _link_is_down(events: list[Pose | Report | LinkState]) -> NDArray[np.bool_]:
    """For each report, whether `link_up` was false then, which overrules the modem."""
    is_up, is_down = True, []
    for event in events:
        if isinstance(event, LinkState):
            is_up = event.is_up
        elif isinstance(event, Report):
            is_down.append(not is_up)
    return np.array(is_down, bool)
