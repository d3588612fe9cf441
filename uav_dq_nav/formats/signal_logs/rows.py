"""The rows of a CSV signal log as arrays: where and when each was written, and what it heard."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import lru_cache
from operator import itemgetter
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from uav_dq_nav.errors import InputError
from uav_dq_nav.formats.signal_logs import values
from uav_dq_nav.formats.signal_logs.columns import ROLES, Columns, metres_per_unit, seconds_per_unit
from uav_dq_nav.formats.signal_logs.table import open_table, parse_column, position_roles
from uav_dq_nav.formats.signal_logs.values import Floats
from uav_dq_nav.scenario.settings import Settings

# One cell's levels on one row. The cell is an index into `Rows.cells`.
HEARD = np.dtype([("row", "i4"), ("cell", "i4"), ("sinr", "f4"), ("rsrp", "f4")])
_PARSERS: dict[str, Callable[[str], float]] = {
    "time": values.seconds,
    "technology": values.is_old_technology,
}


@dataclass
class Rows:
    names: dict[str, str]  # the column that was used for each role
    columns: dict[str, Floats]  # by role, a value a row, in seconds, metres or degrees; or NaN
    neighbours: NDArray[np.void]  # of HEARD
    neighbour_slots: int
    cells: list[str]  # the first is "", the unknown cell
    no_service: NDArray[np.bool_]  # the rows that say so
    notes: list[str]


def read_rows(
    path: str | Path, settings: Settings, named: Mapping[str, str], encoding: str | None = None
) -> Rows:
    cells = {"": 0}

    def cell_index(text: str) -> float:
        return cells.setdefault(values.cell_id(text), len(cells)) or math.nan

    # Logs repeat their fields a great deal, so each role remembers the latest few.
    special = _PARSERS | {"cell": cell_index, "site": cell_index}
    parsers = {role: lru_cache(4096)(special.get(role, values.number)) for role in ROLES}
    with open_table(path, named, encoding) as table:
        header, found = table.header, table.columns
        unused = {"lat", "lon", "x", "y", "service"} - set(position_roles(found, settings, path))
        blocks: dict[str, dict[int, list[Floats]]] = {
            role: {index: [] for index in indices}
            for role, indices in found.roles.items()
            if indices and role not in unused
        }
        neighbours, count = [np.empty(0, HEARD)], 0
        no_service = []
        for rows in table.blocks:
            no_service.append(_without_service(rows, found))
            for role, candidates in blocks.items():
                for index, parts in candidates.items():
                    parts.append(parse_column(rows, index, parsers[role]))
            for slot in found.neighbours:
                if not any(map(itemgetter(slot["cell"]), rows)):
                    continue
                heard = {role: parse_column(rows, i, parsers[role]) for role, i in slot.items()}
                neighbours.append(_neighbours_heard(heard, count, len(rows)))
            count += len(rows)
    if not count:
        raise InputError(f"{path}: there are no rows under the header")

    silent, in_place_of_a_value = np.concatenate(no_service, axis=1)
    log = Rows({}, {}, np.concatenate(neighbours), len(found.neighbours), list(cells), silent, [])
    for role, candidates in blocks.items():
        options = [(header[i].strip(), np.concatenate(parts)) for i, parts in candidates.items()]
        _choose(log, role, [(name, clean(role, name, column)) for name, column in options])
    _drop_zero_markers(log)
    levels = [log.columns[role] for role in ("sinr", "rsrp") if role in log.columns]
    # "No service" under 5G's level says nothing of the LTE beside it.
    log.no_service |= in_place_of_a_value & np.isnan(levels).all(axis=0)
    _join_site_and_sector(log)
    return log


def _without_service(rows: list[list[str]], found: Columns) -> NDArray[np.bool_]:
    """The rows that give "no service" as the modem's state, and those that give it for a value."""
    says = np.zeros((2, len(rows)), bool)
    for said, roles in zip(
        says, (("service", "technology"), ("cell", "sinr", "rsrp")), strict=True
    ):
        for index in (index for role in roles for index in found.roles[role]):
            if words := set(filter(values.says_no_service, set(map(itemgetter(index), rows)))):
                said |= [row[index] in words for row in rows]
    return says


def _neighbours_heard(columns: dict[str, Floats], first_row: int, count: int) -> NDArray[np.void]:
    heard = np.empty(count, HEARD)
    heard["row"] = first_row + np.arange(count)
    heard["cell"] = np.nan_to_num(columns["cell"])
    heard["sinr"] = values.true_sinr(columns["sinr"]) if "sinr" in columns else np.nan
    heard["rsrp"] = values.true_rsrp(columns["rsrp"]) if "rsrp" in columns else np.nan
    if "rsrp" in columns:  # an empty slot is often filled with zeros
        heard["sinr"][(heard["sinr"] == 0) & np.isnan(heard["rsrp"])] = np.nan
    return heard[(heard["cell"] > 0) & ~(np.isnan(heard["sinr"]) & np.isnan(heard["rsrp"]))]


def clean(role: str, name: str, column: Floats) -> Floats:
    """Missing-value markers become NaN, and the rest gets its standard unit."""
    column[np.isinf(column)] = np.nan
    if role == "sinr":
        return values.true_sinr(column)
    if role == "rsrp":
        return values.true_rsrp(column)
    if role == "time":
        column[np.abs(column) > 1e20] = np.nan  # past any clock in nanoseconds
        # Unix times tell their unit by their size: about 1e9 in seconds, 1e12 in milliseconds...
        usual = np.median(np.append(column[np.isfinite(column)], 1.0))
        unit = seconds_per_unit(name)
        return column * (1e-3 ** round(math.log10(usual) / 3 - 3) if usual > 1e11 else unit)
    if role in ("lat", "lon"):
        column[np.abs(column) > 180e7] = np.nan
        column[np.abs(column) > 1e5] /= 1e7  # MAVLink's whole numbers
    elif role in ("x", "y", "altitude"):
        column *= metres_per_unit(name)
        column[(np.abs(column) > 1e7) | ((role == "altitude") & (np.abs(column) >= 9999))] = np.nan
    return column


def _choose(log: Rows, role: str, options: list[tuple[str, Floats]]) -> None:
    """Take the likeliest column that is not much emptier than another."""
    filled = [np.count_nonzero(np.nan_to_num(column)) for _, column in options]
    name, column = next(o for o, n in zip(options, filled, strict=True) if n >= max(filled) / 2)
    if role in ("lat", "lon", "x", "y") or np.isfinite(column).any():
        log.names[role], log.columns[role] = name, column


def _drop_zero_markers(log: Rows) -> None:
    if "lat" in log.columns:
        no_fix = (log.columns["lat"] == 0) & (log.columns["lon"] == 0)
        log.columns["lat"][no_fix] = np.nan
    if "sinr" not in log.columns:
        return
    sinr, rsrp = log.columns["sinr"], log.columns.get("rsrp")
    zero = sinr == 0
    marker = zero & values.zeros_are_markers(sinr)
    if rsrp is not None:
        has_rsrp, other = np.isfinite(rsrp), np.isfinite(sinr) & ~zero
        if not other.any() and len(np.unique(rsrp[has_rsrp])) >= 5:  # a phone with no SINR
            marker = zero
        elif other.any() and has_rsrp[other].all():  # the levels go missing together
            marker |= zero & ~has_rsrp
    if marker.any():
        sinr[marker] = np.nan
        log.notes.append(f"a SINR of exactly 0 was taken as missing on {marker.sum():,} rows")


def _join_site_and_sector(log: Rows) -> None:
    """G-NetTrack's CellID is only the sector's number, which every site repeats."""
    site, site_name = log.columns.pop("site", None), log.names.pop("site", None)
    if site is None or "cell" not in log.columns or not _is_sector(log.names["cell"]):
        return
    cell = log.columns["cell"]
    both = np.isfinite(cell) & np.isfinite(site)
    size = len(log.cells)
    pairs, which = np.unique((site[both] * size + cell[both]).astype(int), return_inverse=True)
    log.cells += [f"{log.cells[pair // size]}-{log.cells[pair % size]}" for pair in pairs]
    cell[both] = size + which
    log.names["cell"] = f"{site_name}-{log.names['cell']}"


def _is_sector(name: str) -> bool:
    return "".join(filter(str.isalpha, name.casefold())) in ("cellid", "cell", "cid", "ci")
