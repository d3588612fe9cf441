"""Joins what a logger writes on different rows: the position, the cell's id and its levels."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from uav_dq_nav.formats.signal_logs.rows import HEARD, Rows
from uav_dq_nav.formats.signal_logs.values import Floats

Indices = NDArray[np.int64]

_LONGEST_GAP = 10.0  # seconds between two fixes that may be bridged by a straight line
_SAME_PLACE = 1.5  # seconds for which one fix, or one report, still stands


def fill_gaps(column: Floats, time: Floats | None, has_reading: NDArray[np.bool_]) -> Floats:
    """A position or an altitude for the rows that lack one, from the rows around them."""
    known = np.isfinite(column)
    if known.all() or not known.any():
        return column
    before, after = _last(known), _next(known)
    if time is None:
        # Without a clock, only a log that gives them rows of their own can be joined.
        apart = known[has_reading].mean() < 0.5
        return np.where(apart & (before >= 0), column[before], column)
    since = np.where(before >= 0, time - time[before], np.nan)
    until = np.where(after >= 0, time[after] - time, np.nan)
    filled = np.where((until >= 0) & (until <= _SAME_PLACE), column[after], column)
    filled = np.where((since >= 0) & (since <= _SAME_PLACE), column[before], filled)
    between = (since > 0) & (until >= 0) & (since + until <= _LONGEST_GAP)
    share = since[between] / (since + until)[between]
    filled[between] = (1 - share) * column[before[between]] + share * column[after[between]]
    return np.where(known, column, filled)


def join(
    rows: Rows, x: Floats, y: Floats, outage: NDArray[np.bool_]
) -> tuple[NDArray[np.void], Indices]:
    """A reading for each cell in each report, and the report that each row belongs to, or -1.

    A reading's `row` is its report's first. Adjacent rows with one time and place are one report,
    until a level of a cell comes a second time. A row in `outage` has a reading with no level.
    """
    columns, time = rows.columns, rows.columns.get("time")
    nothing = np.full(len(x), np.nan)
    sinr, rsrp = columns.get("sinr", nothing), columns.get("rsrp", nothing)
    moment = np.cumsum(
        _changes(x) | _changes(y) | (time is not None and _changes(time)), dtype=np.int64
    )
    named = columns.get("cell", nothing)
    marks = rows.states.serving
    may_serve = np.ones(len(x), bool) if marks is None else marks
    cell = _serving_cells(np.where(may_serve, named, np.nan), moment)
    cell = np.where(may_serve & ~outage, cell, np.nan_to_num(named).astype(np.int64))
    has_level = np.isfinite(sinr) | np.isfinite(rsrp)

    def readings(which: NDArray[np.bool_]) -> NDArray[np.void]:
        heard = np.zeros(which.sum(), HEARD)
        heard["row"], heard["cell"] = np.flatnonzero(which), cell[which]
        heard["sinr"], heard["rsrp"] = sinr[which], rsrp[which]
        return heard

    own, neighbours = readings((has_level & may_serve) | outage), rows.neighbours
    if marks is not None:
        neighbours = np.concatenate([neighbours, readings(has_level & ~marks & (cell > 0))])
    report = np.full(len(x), -1)
    report[own["row"]] = _first_rows(own["row"], moment, cell, sinr, rsrp)
    _adopt_rows(report, np.flatnonzero(np.bincount(neighbours["row"])), moment, time)
    # Neighbours give no link, and with their levels the report would no longer show that.
    has_link = np.bincount(report[own["row"]], has_level[own["row"]], len(x)) > 0
    heard = _merge(own, neighbours[has_link[report[neighbours["row"]]]], report)
    if marks is None:  # of several cells with rows of their own, any one may be the serving one
        heard["serving"] &= np.bincount(heard["row"], heard["serving"])[heard["row"]] == 1
    return heard, report


def _serving_cells(cell: Floats, moment: Indices) -> Indices:
    """A row with no id is about the cell named in the same moment, or else the last one named."""
    named = np.isfinite(cell)
    before, after = _last(named), _next(named)
    is_new = (before < 0) | (moment[before] != moment)
    source = np.where(is_new & (after >= 0) & (moment[after] == moment), after, before)
    return np.where(source >= 0, np.nan_to_num(cell[source]), 0).astype(np.int64)


def _first_rows(
    rows: Indices, moment: Indices, cell: Indices, sinr: Floats, rsrp: Floats
) -> list[int]:
    firsts, first, current = [], -1, -1
    seen: dict[int, int] = {}
    levels = np.isfinite(sinr[rows]) + 2 * np.isfinite(rsrp[rows])  # a bit for each
    for row, now, who, has in zip(
        rows.tolist(), moment[rows].tolist(), cell[rows].tolist(), levels.tolist(), strict=True
    ):
        if now != current or seen.get(who, 0) & has:
            first, current, seen = row, now, {}
        seen[who] = seen.get(who, 0) | has
        firsts.append(first)
    return firsts


def _adopt_rows(report: Indices, rows: Indices, moment: Indices, time: Floats | None) -> None:
    """Rows with only neighbours join the report beside them; alone they would look like outage."""
    before, after = _last(report >= 0)[rows], _next(report >= 0)[rows]
    is_next = (after >= 0) & (moment[after] == moment[rows]) & (moment[before] != moment[rows])
    if time is not None:  # the serving cell's row may be the last of a scan
        is_nearer = np.abs(time[after] - time[rows]) < np.abs(time[rows] - time[before]) / 2
        is_next |= (after >= 0) & is_nearer
    source = np.where(is_next, after, before)
    near = moment[source] == moment[rows]
    if time is not None:
        near |= np.abs(time[rows] - time[source]) <= _SAME_PLACE
    report[rows] = np.where((source >= 0) & near, report[source], -1)


def _merge(own: NDArray[np.void], others: NDArray[np.void], report: Indices) -> NDArray[np.void]:
    """A cell listed twice, as on two carriers, keeps its serving levels or else its strongest."""
    cells = 1 + int(max(own["cell"].max(initial=0), others["cell"].max(initial=0)))
    own_keys, other_keys = (report[heard["row"]] * cells + heard["cell"] for heard in (own, others))
    keys = np.concatenate([own_keys, other_keys])
    keys.sort()  # in place, and several times faster than np.unique
    keys = keys[np.append(True, keys[1:] != keys[:-1])]
    merged = np.zeros(len(keys), HEARD)
    np.divmod(keys, cells, out=(merged["row"], merged["cell"]), casting="unsafe")
    own_places, other_places = np.searchsorted(keys, own_keys), np.searchsorted(keys, other_keys)
    for level in ("sinr", "rsrp"):
        merged[level] = np.nan
        np.fmax.at(merged[level], other_places, others[level])
        given = np.isfinite(own[level])
        merged[level][own_places[given]] = own[level][given]
        merged["serving"][own_places[given]] = True
    return merged[np.searchsorted(keys, 0) :]  # without the rows that found no report


def _changes(column: Floats) -> NDArray[np.bool_]:
    same = (column[1:] == column[:-1]) | (np.isnan(column[1:]) & np.isnan(column[:-1]))
    return np.concatenate([[True], ~same])


def _last(marked: NDArray[np.bool_]) -> Indices:
    """For each row, the last marked one up to it, or -1."""
    return np.maximum.accumulate(np.where(marked, np.arange(len(marked)), -1))


def _next(marked: NDArray[np.bool_]) -> Indices:
    last = _last(marked[::-1])[::-1]
    return np.where(last >= 0, len(marked) - 1 - last, -1)
