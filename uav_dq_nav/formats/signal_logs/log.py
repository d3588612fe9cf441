"""Signal logs: a survey for the radio map, and an account of what was used and dropped."""

from __future__ import annotations

import hashlib
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path

import numpy as np

from uav_dq_nav.coverage.readings import Reading
from uav_dq_nav.errors import InputError
from uav_dq_nav.formats.signal_logs.join import fill_gaps, join
from uav_dq_nav.formats.signal_logs.rows import Rows, read_rows
from uav_dq_nav.formats.signal_logs.screen import find_ground, screen
from uav_dq_nav.formats.signal_logs.table import project
from uav_dq_nav.formats.signal_logs.values import Floats
from uav_dq_nav.learning.measurements import Measurements, Survey
from uav_dq_nav.scenario.settings import Settings

_LEVELS = {"sinr_db": ("sinr", "SINR", "dB"), "rsrp_dbm": ("rsrp", "RSRP", "dBm")}
_ONE_SPOT = 20.0  # metres
_READINGS_AT_A_TIME = 100_000


@dataclass(frozen=True)
class SignalLog:
    survey: Survey  # a report with no level heard no station
    digest: str  # of what was measured, so the same however the file was saved
    used: int  # rows of a CSV file, or reports of a bag
    dropped: dict[str, int]  # the other rows, by reason
    notes: list[str]
    is_flight: bool = False  # a bag's reports follow one another as in flight

    def add_to(self, measurements: Measurements) -> None:
        report, columns = self.survey.report, vars(self.survey).values()
        cuts = np.unique(np.searchsorted(report, report[::_READINGS_AT_A_TIME]))
        for begin, end in zip(cuts, [*cuts[1:], None], strict=True):
            part = Survey(*(column[begin:end] for column in columns))
            if self.is_flight:
                _add_flight(part, measurements)
            else:
                measurements.add_survey(part)
                for x, y in _places_with_no_service(part).tolist():
                    measurements.add_report(x, y, [])

    def account(self) -> list[str]:
        """What was used and what was dropped, in lines for a person."""
        survey, things = self.survey, "reports" if self.is_flight else "rows"
        lines = [f"used {self.used:,} of {self.used + sum(self.dropped.values()):,} {things}"]
        lines += [f"dropped {count:,} {why}" for why, count in self.dropped.items() if count]
        for quantity, (_, name, unit) in _LEVELS.items():
            levels = getattr(survey, quantity)
            if count := np.isfinite(levels).sum():
                span = f"{np.nanmin(levels):g} to {np.nanmax(levels):g} {unit}"
                lines.append(f"{count:,} readings of {name}, {span}")
        if silent := len(_places_with_no_service(survey)):
            lines.append(f"{silent:,} reports of no service, learned as outage")
        if cells := len(set(survey.station) - {""}):
            lines.append(f"cells heard: {cells:,}")
        return lines + self.notes


def read_log(
    path: str | Path,
    settings: Settings,
    columns: Mapping[str, str] | None = None,
    ground: float | None = None,
    encoding: str | None = None,
) -> SignalLog:
    """Read a CSV signal log, keeping what lies in the area at the mission's altitude.

    `columns` names the columns of some roles, and `ground` is what the altitude column reads on
    the ground. Both are otherwise found out, as is a Unicode `encoding`.
    """
    rows = read_rows(path, settings, columns or {}, encoding)
    has_reading, dropped = _rows_with_readings(rows, path)
    x, y = _positions(rows, has_reading, settings, path)
    height = _heights(rows, x, y, has_reading, ground, settings, path)
    heard, report = join(rows, x, y)
    dropped["with neighbours but no serving cell"] = int((has_reading & (report < 0)).sum())
    firsts, sizes = np.unique(report[report >= 0], return_counts=True)
    names, cells, notes = rows.names, rows.cells, rows.notes
    if rows.neighbour_slots:
        names["neighbours"] = f"{rows.neighbour_slots} groups of columns"
    del rows  # a long log's neighbours should not be held twice

    heard["row"] = np.searchsorted(firsts, heard["row"])
    height = None if height is None else height[firsts]
    digest = digest_of(heard, x[firsts], y[firsts])
    survey, screened = screened_survey(heard, cells, x[firsts], y[firsts], height, settings, path)
    dropped |= {reason: int(sizes[reports].sum()) for reason, reports in screened.items()}
    if height is None and np.hypot(np.ptp(survey.x), np.ptp(survey.y)) < _ONE_SPOT:
        notes.append("the log never leaves one spot: was it written on the ground?")
    notes.insert(0, "columns: " + ", ".join(f"{role} = {name}" for role, name in names.items()))
    return SignalLog(survey, digest, len(x) - sum(dropped.values()), dropped, notes)


def screened_survey(
    heard: np.ndarray,
    cells: Sequence[str],
    x: Floats,
    y: Floats,
    height: Floats | None,
    settings: Settings,
    path: str | Path,
) -> tuple[Survey, dict[str, np.ndarray]]:
    """The readings worth keeping, and the other reports by reason. Their `row` is the report."""
    role, name, _ = _LEVELS[settings.link.quantity]
    level = _best(heard, role, len(x))
    if np.isnan(level).all():
        raise InputError(
            f"{path}: the link's threshold needs {name}, and the log has no valid reading of it. "
            f"Name its column with --column {role}=NAME, or set another threshold under link"
        )
    dropped = screen(x, y, height, level, settings, path)
    kept = ~np.any(list(dropped.values()), axis=0)[heard["row"]]
    report = heard["row"][kept]
    # References to a few names, since a string for each reading would not fit in memory.
    station = np.array(cells, dtype=object)[heard["cell"][kept]]
    levels = (heard[role][kept].astype(float).round(4) for role in ("sinr", "rsrp"))
    return Survey(x[report], y[report], report, station, *levels), dropped


def _rows_with_readings(rows: Rows, path: str | Path) -> tuple[np.ndarray, dict[str, int]]:
    count = len(next(iter(rows.columns.values())))
    old = rows.columns.get("technology", np.zeros(count)) == 1
    old &= ~rows.no_service
    void = old | rows.no_service  # a phone that has lost the network may repeat its last levels
    rows.neighbours = rows.neighbours[~void[rows.neighbours["row"]]]
    has_reading = np.zeros(count, bool)
    has_reading[rows.neighbours["row"]] = True
    for role in {"sinr", "rsrp"} & set(rows.columns):
        rows.columns[role][void] = np.nan
        has_reading |= np.isfinite(rows.columns[role])
    if not {"sinr", "rsrp"} & set(rows.columns) or not has_reading.any():
        raise InputError(f"{path}: no row has a valid SINR or RSRP of a 4G or 5G serving cell")
    has_reading |= rows.no_service
    empty = ~has_reading & ~old
    return has_reading, {"with no reading": int(empty.sum()), "on 2G or 3G": int(old.sum())}


def _positions(
    rows: Rows, has_reading: np.ndarray, settings: Settings, path: str | Path
) -> tuple[Floats, Floats]:
    if "lat" in rows.columns:
        x, y = project(rows.columns["lat"], rows.columns["lon"], settings, path)
    else:
        x, y = rows.columns["x"], rows.columns["y"]
    missing, time = np.isnan(x) | np.isnan(y), rows.columns.get("time")
    x, y = (fill_gaps(np.where(missing, np.nan, axis), time, has_reading) for axis in (x, y))
    return x, y


def _heights(
    rows: Rows,
    x: Floats,
    y: Floats,
    has_reading: np.ndarray,
    ground: float | None,
    settings: Settings,
    path: str | Path,
) -> Floats | None:
    if "altitude" not in rows.columns:
        rows.notes.append(f"no altitudes: taken as flown at {settings.mission.altitude:g} m")
        return None
    altitude = fill_gaps(rows.columns["altitude"], rows.columns.get("time"), has_reading)
    if ground is None:
        ground = find_ground(x, y, altitude, rows.names["altitude"], settings, path)
        if ground:
            rows.notes.append(f"the ground was taken as {ground:g} m, the altitude at take-off")
    return altitude - ground


def digest_of(heard: np.ndarray, x: Floats, y: Floats) -> str:
    """Of each report's place and best levels, coarsely, since saving a file again rounds them."""
    digest, placed = hashlib.sha256(), np.isfinite(x)
    for column in (x, y, *(10 * _best(heard, role, len(x)) for role in ("sinr", "rsrp"))):
        # The odd offset keeps round figures away from the steps.
        steps = np.floor(10 * np.nan_to_num(column[placed], nan=1e9) + 0.4321)
        digest.update(steps.astype("<i8").tobytes())
    return digest.hexdigest()


def _best(heard: np.ndarray, role: str, reports: int) -> Floats:
    level = np.full(reports, np.nan, heard[role].dtype)
    np.fmax.at(level, heard["row"], heard[role])
    return level.astype(float)


def _places_with_no_service(survey: Survey) -> Floats:
    has_level = np.isfinite(survey.sinr_db) | np.isfinite(survey.rsrp_dbm)
    silent = np.flatnonzero(~has_level)
    silent = silent[~np.isin(survey.report[silent], survey.report[has_level])]
    return np.column_stack([survey.x[silent], survey.y[silent]])


def _add_flight(survey: Survey, measurements: Measurements) -> None:
    rows = zip(*(column.tolist() for column in vars(survey).values()), strict=True)
    previous = None
    for (x, y, report), group in groupby(rows, lambda row: row[:3]):
        if previous != report - 1:
            measurements.interrupt()
        readings = [
            Reading(station, *(None if math.isnan(level) else level for level in levels))
            for _, _, _, station, *levels in group
            if not all(map(math.isnan, levels))
        ]
        measurements.add_report(x, y, readings)
        previous = report
