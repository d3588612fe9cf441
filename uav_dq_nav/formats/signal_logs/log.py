"""A CSV or JSON Lines signal log as a survey for the radio map."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from uav_dq_nav.errors import InputError, naming
from uav_dq_nav.formats.signal_logs.columns import is_above_ground
from uav_dq_nav.formats.signal_logs.heights import check_heights, find_ground
from uav_dq_nav.formats.signal_logs.join import fill_gaps, join
from uav_dq_nav.formats.signal_logs.levels import LEVEL_NAMES
from uav_dq_nav.formats.signal_logs.positions import in_area, project
from uav_dq_nav.formats.signal_logs.reports import Reports, SignalLog, digest_of
from uav_dq_nav.formats.signal_logs.rows import Rows, read_rows
from uav_dq_nav.formats.signal_logs.screen import Mask, unmeasured
from uav_dq_nav.formats.signal_logs.times import dates_of
from uav_dq_nav.formats.signal_logs.units import unit_in_name
from uav_dq_nav.formats.signal_logs.values import Floats
from uav_dq_nav.scenario.settings import Settings

__all__ = ["SignalLog", "read_log"]

_ONE_SPOT = 20.0  # metres


def read_log(
    path: str | Path,
    settings: Settings,
    columns: Mapping[str, str] | None = None,
    ground: float | None = None,
    encoding: str | None = None,
    networks: Sequence[str] = (),
    units: Mapping[str, str] | None = None,
) -> SignalLog:
    """Read a signal log, keeping what lies in the air over the area.

    `columns` names the columns of some roles and `units` their units. `ground` is what the altitude
    column reads on the ground. These are otherwise found out, as is a Unicode `encoding`.
    `networks` are those that the drone can use, of a log that has several.
    """
    units = units or {}
    rows = read_rows(path, settings, columns or {}, encoding, units)
    with naming(path):
        has_reading = _has_reading(rows)
        places = _places(rows, has_reading, ground, units, settings)
        foreign = _foreign_rows(rows, networks)
        outage = _outage_rows(rows, foreign, places)
        _forget_levels(rows, outage | foreign)
        heard, report = join(rows, places[:, 0], places[:, 1], outage)
        unused = report < 0
        dropped = {
            "that do not line up with the header": unused & ~rows.is_aligned,
            "of another network": unused & foreign,
            "with no reading": unused & rows.is_aligned & ~foreign & ~has_reading,
            "with neighbours but no serving cell": unused & ~foreign & has_reading,
        }
        counts = {reason: int(which.sum()) for reason, which in dropped.items()}
        firsts, sizes = np.unique(report[~unused], return_counts=True)
        heard["row"] = np.searchsorted(firsts, heard["row"])
        dates, dated = dates_of(
            rows.columns.get("time", np.full(len(report), np.nan))[firsts], path
        )
        reports = Reports(heard, rows.cells, places[firsts], "altitude" in rows.columns, dates)
        named = ", ".join(f"{role} = {name}" for role, name in rows.names.items())
        notes = [dated, f"columns: {named}", *rows.notes]
        del rows  # a long log's neighbours should not be held twice
        survey, screened = reports.screened(places[unused], settings, notes)
    counts |= {reason: int(sizes[which].sum()) for reason, which in screened.items()}
    if not reports.has_heights and np.hypot(np.ptp(survey.x), np.ptp(survey.y)) < _ONE_SPOT:
        notes.append("the log never leaves one spot: was it written on the ground?")
    digest = digest_of(heard, places[firsts, 0], places[firsts, 1])
    return SignalLog(survey, digest, len(report) - sum(counts.values()), counts, notes)


def _has_level(rows: Rows) -> Mask:
    has_level = np.zeros(len(rows.is_aligned), bool)
    for role in LEVEL_NAMES.keys() & rows.columns.keys():
        has_level |= np.isfinite(rows.columns[role])
    return has_level


def _has_link(rows: Rows) -> Mask:
    """The rows with a level of a serving cell that gave service."""
    states = rows.states
    return _has_level(rows) & ~states.down & (True if states.serving is None else states.serving)


def _has_reading(rows: Rows) -> Mask:
    has_reading, states = _has_level(rows), rows.states
    if not has_reading.any():
        raise InputError("no row has a valid SINR or RSRP of a 4G or 5G serving cell")
    if not _has_link(rows).any():
        role = "service" if (states.down | ~has_reading).all() else "serving"
        raise InputError(
            f"by its column {rows.names.get(role)}, no reading is of a cell that gave service. If "
            f"that column means something else, give --column {role}=none"
        )
    has_reading[rows.neighbours["row"]] = True
    return has_reading | states.down | states.old


def _foreign_rows(rows: Rows, networks: Sequence[str]) -> Mask:
    if rows.networks is not None:
        return rows.networks.foreign(_has_link(rows), networks)
    if networks:
        rows.notes.append("warning: --network is not used, since the log names no network")
    return np.zeros(len(rows.is_aligned), bool)


def _outage_rows(rows: Rows, foreign: Mask, places: Floats) -> Mask:
    """The rows that show that the drone had no usable link. Each cause gets a note."""
    states, own = rows.states, _has_link(rows) & ~foreign
    serving = np.ones(len(own), bool) if states.serving is None else states.serving
    # Where the log goes on with cells that cannot be used, and with none that can.
    between = np.logical_or.accumulate(own) & np.logical_or.accumulate(own[::-1])[::-1]
    unusable = ~states.down & np.where(foreign, between, ~serving)
    unusable[unusable] = unmeasured(places[unusable], places[own])
    causes = {
        "say that there was no service, or only a limited one": states.down & ~foreign,
        "are on 2G or 3G": states.old & serving & ~states.down & ~foreign,
        "hear only cells that do not serve the drone": unusable,
    }
    for cause, which in causes.items():
        if which.any():
            rows.notes.append(f"outage: {which.sum():,} rows {cause}")
    return np.any(list(causes.values()), axis=0)


def _forget_levels(rows: Rows, void: Mask) -> None:
    """A phone that has lost the network may repeat its last levels, or give another network's."""
    rows.neighbours = rows.neighbours[~void[rows.neighbours["row"]]]
    for role in {*LEVEL_NAMES, "cell"} & rows.columns.keys():
        rows.columns[role][void] = np.nan


def _places(
    rows: Rows,
    has_reading: Mask,
    ground: float | None,
    units: Mapping[str, str],
    settings: Settings,
) -> Floats:
    """Each row's x, y and z, as far as they can be told."""
    columns, time = rows.columns, rows.columns.get("time")
    if "lat" in columns:
        own = np.array(project(columns["lat"], columns["lon"], settings, units.get("lat")))
    else:
        own = np.array([columns["x"], columns["y"]])
    own[:, np.isnan(own).any(axis=0)] = np.nan
    # A row that does not line up may show where it was written, but places no other row.
    x, y = (fill_gaps(np.where(rows.is_aligned, axis, np.nan), time, has_reading) for axis in own)
    x, y = np.where(rows.is_aligned, [x, y], own)
    if "altitude" not in columns:
        rows.notes.append(f"no altitudes: taken as flown at {settings.mission.altitude:g} m")
        return np.column_stack([x, y, np.full(len(x), settings.mission.altitude)])

    name, z = rows.names["altitude"], fill_gaps(columns["altitude"], time, has_reading)
    known = np.flatnonzero(np.isfinite(z))
    # Such rows show a hole or a doubt, which must not be lost for want of a height.
    lacking = np.flatnonzero(np.isnan(z) & (~rows.is_aligned | rows.states.down | rows.states.old))
    z[lacking] = np.interp(lacking, known, z[known])
    knows_ground = ground is not None or is_above_ground(name)
    if ground is None and (ground := find_ground(x, y, z, name, settings)):
        rows.notes.append(f"the ground was taken as {ground:g} m, the altitude at take-off")
    z = z - (ground or 0.0)
    knows_unit = bool(units.get("altitude") or unit_in_name("altitude", name))
    here = in_area(x, y, settings)
    check_heights(z[here], name, settings, knows_unit, knows_ground or bool(ground))
    return np.column_stack([x, y, z])
