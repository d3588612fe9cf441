"""The measurements of a version 1 memory file, as records.

Version 1 kept running means in square bins at one altitude, apart for SINR and RSRP.
"""

from __future__ import annotations

import hashlib
import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from uav_dq_nav.coverage.measurements import Measurements
from uav_dq_nav.coverage.memory import source_name
from uav_dq_nav.coverage.records import VARIANCE_OF, blank_records, fill_slots, means

# Version 1 has no dates. This one, 23 December 2026, is of its last release. A file's own date
# would differ between its copies.
VERSION_1_DATE = 1_798_057_576.0
_WIDTHS = {"cell": 2, "summary": 8, "station": 24, "heard": 24, "level": 24}
_REPORTS, _UNHEARD, _X, _Y, _BEST, _BEST_SQUARED = range(6)  # the columns of `summary`


def measurements_of_version_1(header: dict[str, Any], arrays: Mapping[str, Any]) -> Measurements:
    """One record for each bin. Raises ValueError if the arrays do not fit together."""
    stations, dark = list(map(str, header["stations"])), list(map(int, header["dark"]))
    tables = {quantity: _table(arrays, quantity, len(stations)) for quantity in VARIANCE_OF}
    bins = [tuple(cell) for table in tables.values() for cell in table["cell"].tolist()]
    row_of = {cell: row for row, cell in enumerate(dict.fromkeys(bins))}
    records, slots = blank_records(len(row_of)), []
    records["date"], records["z"] = VERSION_1_DATE, float(header["altitude"])
    for quantity, table in tables.items():
        rows = np.array([row_of[tuple(cell)] for cell in table["cell"].tolist()], np.int64)
        summary, station = table["summary"], table["station"]
        reports, unheard = np.ceil(summary[:, _REPORTS]), np.round(summary[:, _UNHEARD])

        # Where a dark station was the best, the link is that of the best one still on the air.
        levels, is_dark = np.where(station >= 0, table["level"], -np.inf), np.isin(station, dark)
        on_air = np.where(is_dark, -np.inf, levels)
        is_lost = np.where(is_dark, levels, -np.inf).max(axis=1) > on_air.max(axis=1)
        level = np.where(is_lost, on_air.max(axis=1), summary[:, _BEST])
        unheard = np.where(np.isinf(level), reports, unheard)
        records[quantity][rows] = np.where(unheard < reports, level, np.nan)
        variance = np.maximum(summary[:, _BEST_SQUARED] - summary[:, _BEST] ** 2, 0.0)
        records[VARIANCE_OF[quantity]][rows] = np.where(unheard < reports, variance, 0.0)

        # The quantity that more reports gave describes the bin.
        best = np.where(np.isinf(on_air), -1, station)[np.arange(len(rows)), on_air.argmax(axis=1)]
        more = reports > records["reports"][rows]
        common = {"reports": reports, "unheard": unheard, "serving": best}
        for name, values in (common | {"x": summary[:, _X], "y": summary[:, _Y]}).items():
            records[name][rows[more]] = values[more]

        row, slot = np.nonzero(station >= 0)
        given = [np.where(quantity == own, levels[row, slot], np.nan) for own in VARIANCE_OF]
        slots.append((rows[row], station[row, slot], np.ceil(table["heard"][row, slot]), *given))

    row, cell, heard, sinr, rsrp = map(np.concatenate, zip(*slots, strict=True))
    _, firsts, pair = np.unique(row * len(stations) + cell, return_index=True, return_inverse=True)
    most_heard = np.zeros(len(firsts), np.int64)
    np.maximum.at(most_heard, pair, heard.astype(np.int64))
    sinr, rsrp = means(pair, sinr, len(firsts)), means(pair, rsrp, len(firsts))
    fill_slots(records, row[firsts], cell[firsts], most_heard, sinr, rsrp)

    records = records[records["reports"] > 0]  # version 1 emptied a bin whose signal had changed
    source = source_name("version-1", hashlib.sha256(records.tobytes()).hexdigest())
    measurements = Measurements(float(header["bin_size"]), records, [source], stations)
    measurements.changed = {stations[k]: math.nextafter(VERSION_1_DATE, math.inf) for k in dark}
    return measurements


def _table(arrays: Mapping[str, Any], quantity: str, stations: int) -> dict[str, NDArray]:
    table = {name: arrays[f"{quantity}.{name}"] for name in _WIDTHS}
    count = len(table["cell"])
    if not (
        all(table[name].shape == (count, width) for name, width in _WIDTHS.items())
        and all(np.isfinite(array).all() for array in table.values())
        and table["station"].max(initial=-1) < stations
        and len(set(map(tuple, table["cell"].tolist()))) == count
    ):
        raise ValueError("arrays that do not fit together")
    return table
