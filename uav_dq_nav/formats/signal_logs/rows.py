"""The rows of a signal log as arrays: where and when each was written, and what it heard."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from uav_dq_nav.errors import InputError
from uav_dq_nav.formats.signal_logs import times
from uav_dq_nav.formats.signal_logs.alignment import Alignment
from uav_dq_nav.formats.signal_logs.cells import Cells
from uav_dq_nav.formats.signal_logs.columns import is_5g, is_physical_id, is_sector
from uav_dq_nav.formats.signal_logs.heights import altitudes
from uav_dq_nav.formats.signal_logs.levels import LEVEL_NAMES, Column, LevelReader, likeliest
from uav_dq_nav.formats.signal_logs.networks import NetworkReader, Networks
from uav_dq_nav.formats.signal_logs.positions import position_roles
from uav_dq_nav.formats.signal_logs.states import Mask, StateReader, States
from uav_dq_nav.formats.signal_logs.table import Table, open_table, parse_column
from uav_dq_nav.formats.signal_logs.units import is_mavlink, length_parser, metres
from uav_dq_nav.formats.signal_logs.values import Floats, number
from uav_dq_nav.scenario.settings import Settings

# One cell's levels on one row. The cell is an index into `Rows.cells`.
HEARD = np.dtype([("row", "i4"), ("cell", "i4"), ("sinr", "f4"), ("rsrp", "f4"), ("serving", "?")])
_POSITIONS = ("lat", "lon", "x", "y")


@dataclass
class Rows:
    names: dict[str, str]  # the column that was used for each role
    # By role, a value a row or NaN, in seconds, metres and dB. `lat` and `lon` are as written.
    columns: dict[str, Floats]
    neighbours: NDArray[np.void]  # of HEARD
    cells: list[str]  # the first is "", the unknown cell
    is_aligned: Mask  # the other rows keep only their position and what they say in words
    states: States
    networks: Networks | None
    notes: list[str]


def read_rows(
    path: str | Path,
    settings: Settings,
    named: Mapping[str, str],
    encoding: str | None = None,
    units: Mapping[str, str] | None = None,
) -> Rows:
    with open_table(path, named, encoding) as table:
        reader = _RowReader(table, settings, named, units or {})
        for block in table.blocks:
            reader.add(block)
        return reader.rows()


class _RowReader:
    """Keeps each block's numbers, since a column can only be judged as a whole."""

    def __init__(
        self, table: Table, settings: Settings, named: Mapping[str, str], units: Mapping[str, str]
    ) -> None:
        self._header, self._found = [name.strip() for name in table.header], table.columns
        self._settings, self._units = settings, units
        self._cells, self._levels = Cells(), LevelReader(settings.link, units)
        self._alignment = Alignment(table.header, table.columns)
        self._states = StateReader(table.header, table.columns, named)
        self._networks = NetworkReader(table.columns, named)
        numbers = (*position_roles(table.columns, settings), "altitude", *LEVEL_NAMES, "old_level")
        self._parsers: dict[str, Callable[[str], float]] = {
            **dict.fromkeys(numbers, number),
            **dict.fromkeys(("cell", "site", "channel"), self._cells.number),
            "time": times.seconds,
            "date": times.day_digits,
        }
        self._blocks: dict[tuple[str, int], list[Floats]] = defaultdict(list)
        self._neighbours = [np.empty(0, HEARD)]
        self._count = 0

    def add(self, rows: list[list[str]]) -> None:
        self._alignment.fit(rows)
        fields = list(zip(*rows, strict=True))
        self._states.add(fields)
        self._networks.add(fields)
        for role, parse in self._parsers.items():
            for index in self._found.roles[role]:
                own = length_parser(self._header[index]) if role == "altitude" else parse
                self._blocks[role, index].append(parse_column(fields[index], own))
        for slot in self._found.neighbours:
            if any(fields[slot["cell"]]):
                self._add_neighbours(slot, fields)
        self._count += len(rows)

    def rows(self) -> Rows:
        if not self._count:
            raise InputError("there are no rows under the header")
        values = {key: np.concatenate(self._blocks.pop(key)) for key in list(self._blocks)}
        is_aligned = self._alignment.aligned(values)
        states = self._states.states(is_aligned)
        candidates: dict[str, list[Column]] = defaultdict(list)
        for (role, index), column in values.items():
            if role not in _POSITIONS:
                column[~is_aligned] = np.nan
            candidates[role].append((self._header[index], column))
        chosen = self._place_and_time(candidates)
        # Whatever stands in the place of a level on 2G or 3G must not count against its column.
        for _, column in candidates["sinr"] + candidates["rsrp"]:
            column[states.old] = np.nan
        levels, from_5g = self._levels.serving(candidates, states.on_5g)
        chosen |= levels | self._serving_cell(candidates, from_5g)
        has_level = np.isfinite([column for _, column in levels.values()]).any(axis=0)
        for _, level in candidates["old_level"]:
            states.old |= ~has_level & (level < 0) & (level > -140)
        states.down |= states.down_if_no_level & ~has_level

        names = {role: name for role, (name, _) in chosen.items()} | states.names
        networks = self._networks.networks(is_aligned)
        if networks is not None:
            names["network"] = " and ".join(self._header[i] for i in self._networks.columns)
        if self._found.neighbours:
            names["neighbours"] = f"{len(self._found.neighbours)} groups of columns"
        columns = {role: column for role, (_, column) in chosen.items()}
        neighbours, notes = self._true_neighbours(is_aligned & ~states.old), self._levels.notes
        return Rows(
            names, columns, neighbours, self._cells.names, is_aligned, states, networks, notes
        )

    def _place_and_time(self, candidates: dict[str, list[Column]]) -> dict[str, Column]:
        chosen = {role: likeliest(candidates[role]) for role in _POSITIONS if candidates[role]}
        for role in chosen.keys() & {"x", "y"}:
            name, column = chosen[role]
            chosen[role] = name, metres(column, name)
        if candidates["altitude"]:
            name, column = likeliest(candidates["altitude"])
            mavlink = "lat" in chosen and is_mavlink(chosen["lat"][1], chosen["lon"][1])
            unit = self._units.get("altitude")
            chosen["altitude"] = name, altitudes(column, name, self._settings, unit, mavlink)
        if candidates["time"]:
            name, column = likeliest(candidates["time"])
            clock = times.clock_seconds(column, name)
            days = times.midnights(likeliest(candidates["date"])[1]) if candidates["date"] else 0
            if np.isnan(clock).all():
                clock = np.zeros(self._count) + days
            elif np.isfinite(days).any() and np.nanmax(clock) <= 86_400:
                clock += days
            chosen["time"] = name, clock
        return {
            role: (name, column)
            for role, (name, column) in chosen.items()
            if role in _POSITIONS or np.isfinite(column).any()
        }

    def _serving_cell(
        self, candidates: dict[str, list[Column]], from_5g: Mask
    ) -> dict[str, Column]:
        if not candidates["cell"]:
            return {}
        name, cell = _by_technology(candidates["cell"], from_5g)
        # A sector's number is repeated by every site, and a physical id on every channel.
        first = "site" if is_sector(name) else "channel" if is_physical_id(name) else None
        if first and candidates[first]:
            first_name, column = _by_technology(candidates[first], from_5g)
            name, cell = f"{first_name}-{name}", self._cells.joined(column, cell)
        return {"cell": (name, cell)} if np.isfinite(cell).any() else {}

    def _add_neighbours(self, slot: Mapping[str, int], fields: Sequence[Sequence[str]]) -> None:
        columns = {role: parse_column(fields[i], self._parsers[role]) for role, i in slot.items()}
        cell = columns["cell"]
        if "channel" in columns:
            cell = self._cells.joined(columns["channel"], cell)
        heard = np.zeros(len(cell), HEARD)
        heard["row"], heard["cell"] = self._count + np.arange(len(cell)), np.nan_to_num(cell)
        for role in LEVEL_NAMES:
            heard[role] = np.clip(columns.get(role, np.nan), -1e30, 1e30)
        if "rsrp" in columns:  # an empty slot is often filled with zeros
            heard["sinr"][(heard["sinr"] == 0) & ~(np.abs(heard["rsrp"]) > 0)] = np.nan
        self._neighbours.append(heard[heard["cell"] > 0])

    def _true_neighbours(self, on_rows: Mask) -> NDArray[np.void]:
        heard = np.concatenate(self._neighbours)
        heard = heard[on_rows[heard["row"]]]
        for role, name in LEVEL_NAMES.items():
            heard[role] = self._levels.read(role, f"the neighbours' {name}", heard[role], False)
        return heard[np.isfinite(heard["sinr"]) | np.isfinite(heard["rsrp"])]


def _by_technology(options: list[Column], from_5g: Mask) -> Column:
    """Where LTE and 5G each have a column, each row takes that of its levels."""
    lte, nr = ([o for o in options if is_5g(o[0]) == is_nr] for is_nr in (False, True))
    if not lte or not nr:
        return likeliest(options)
    (name, first), (_, second) = likeliest(lte), likeliest(nr)
    return name, np.where(from_5g & np.isfinite(second), second, first)
