"""A CSV file of places, read by the same rules as a signal log."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from uav_dq_nav.errors import InputError
from uav_dq_nav.formats.signal_logs.columns import is_above_ground, is_above_sea, key_of
from uav_dq_nav.formats.signal_logs.heights import altitudes, check_heights
from uav_dq_nav.formats.signal_logs.positions import position_roles, project
from uav_dq_nav.formats.signal_logs.table import Table, open_table, parse_column
from uav_dq_nav.formats.signal_logs.units import is_mavlink, metres
from uav_dq_nav.formats.signal_logs.values import Floats, number
from uav_dq_nav.scenario.settings import Settings

MAX_FIELDS = 8_000_000


def read_points(
    path: str | Path, settings: Settings, named: Mapping[str, str], encoding: str | None = None
) -> tuple[list[str], list[list[str]], Floats]:
    """The header, the rows as they were written, and each row's `x, y, z`.

    Where no height above the ground is given, it is `mission.altitude`.
    """
    with open_table(path, named, encoding, has_levels=False) as table:
        header, rows = [name.strip() for name in table.header], _rows(table)
        roles = position_roles(table.columns, settings)
        indices = [table.columns.roles[role][0] for role in roles]
        first, second = (parse_column([row[index] for row in rows], number) for index in indices)
        if roles == ("lat", "lon"):
            x, y = project(first, second, settings)
        else:
            x, y = metres(first, header[indices[0]]), metres(second, header[indices[1]])
        z = np.full(len(rows), settings.mission.altitude)
        heights = [i for i in table.columns.roles["altitude"] if not is_above_sea(header[i])]
        for index in heights[:1]:
            indices.append(index)
            name, fields = header[index], [row[index] for row in rows]
            mavlink = roles == ("lat", "lon") and is_mavlink(first, second)
            given = altitudes(parse_column(fields, number), name, settings, None, mavlink)
            if not (is_above_ground(name) or key_of(name) == "z" or "altitude" in named):
                _check_is_above_the_ground(given, name, settings)
            z = np.where([bool(field.strip()) for field in fields], given, z)
        points = np.column_stack([x, y, z])
        for row in np.flatnonzero(np.isnan(points).any(axis=1) | (z < 0))[:1]:
            shown = ", ".join(f"{header[index]} = {rows[row][index][:40]!r}" for index in indices)
            raise InputError(f"row {row + 1} under the header is no position: {shown}")
    return header, rows, points


def _rows(table: Table) -> list[list[str]]:
    width, rows = len(table.header), list[list[str]]()
    for block in table.blocks:
        for row in filter(lambda row: "".join(row).strip(), block):
            if "".join(row[width:]).strip():  # as with commas for decimals and between fields
                raise InputError(f"row {len(rows) + 1} has more fields than the header")
            rows.append(row[:width] + [""] * (width - len(row)))
        if len(rows) * width > MAX_FIELDS:
            raise InputError(f"more than the limit of {MAX_FIELDS:,} fields; split it")
    if not rows:
        raise InputError("there are no rows under the header")
    return rows


def _check_is_above_the_ground(heights: Floats, name: str, settings: Settings) -> None:
    try:
        check_heights(heights, name, settings, knows_unit=True, knows_ground=False)
    except InputError:
        raise InputError(
            f"{name} looks like heights above sea level. If it is above the ground, give "
            f"--column 'altitude={name}'; to ignore it, --column altitude=none"
        ) from None
