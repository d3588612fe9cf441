"""A CSV file of places, read by the same rules as a signal log."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from uav_dq_nav.errors import InputError
from uav_dq_nav.formats.signal_logs.rows import clean
from uav_dq_nav.formats.signal_logs.table import open_table, parse_column, position_roles, project
from uav_dq_nav.formats.signal_logs.values import Floats, number
from uav_dq_nav.scenario.settings import Settings

MAX_FIELDS = 8_000_000


def read_points(
    path: str | Path, settings: Settings, named: Mapping[str, str], encoding: str | None = None
) -> tuple[list[str], list[list[str]], Floats]:
    """The header, the rows as they were written, and each row's `x, y`."""
    with open_table(path, named, encoding, has_levels=False) as table:
        header, roles = table.header, position_roles(table.columns, settings, path)
        rows: list[list[str]] = []
        for block in table.blocks:
            rows += (row for row in block if "".join(row).strip() and row != header)
            if len(rows) * len(header) > MAX_FIELDS:
                raise InputError(f"{path}: more than the limit of {MAX_FIELDS:,} fields; split it")
    if not rows:
        raise InputError(f"{path}: there are no rows under the header")
    indices = [table.columns.roles[role][0] for role in roles]
    first, second = (
        clean(role, header[index], parse_column(rows, index, number))
        for role, index in zip(roles, indices, strict=True)
    )
    is_geographic = roles == ("lat", "lon")
    points = np.column_stack(
        project(first, second, settings, path) if is_geographic else (first, second)
    )
    for row in np.flatnonzero(np.isnan(points).any(axis=1))[:1]:
        given = ", ".join(f"{header[index]} = {rows[row][index][:40]!r}" for index in indices)
        raise InputError(f"{path}: row {row + 1} under the header is no position: {given}")
    for place, fields in enumerate(rows, 1):
        if "".join(fields[len(header) :]).strip():  # as with commas for decimals and between fields
            raise InputError(f"{path}: row {place} has more fields than the header")
        del fields[len(header) :]
    return [name.strip() for name in header], rows, points
