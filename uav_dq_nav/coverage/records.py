"""A record: the mean of consecutive signal reports in one small bin, and how one is made.

A flight brings a few reports at a time and a log a great many, so each has its own function.
The two give the same records.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from uav_dq_nav.coverage.readings import Reading, link_level

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Records = NDArray[np.void]

SLOTS = 24  # cells in a record; the strongest are kept
VARIANCE_OF = {"sinr_db": "sinr_var", "rsrp_dbm": "rsrp_var"}
RECORD = np.dtype(
    [
        ("date", "<f8"),  # POSIX seconds, of the newest report
        ("x", "<f8"),
        ("y", "<f8"),
        ("z", "<f8"),
        ("source", "<i4"),
        ("reports", "<i4"),  # 0 marks a doubtful place, where a log's rows were dropped
        ("unheard", "<i4"),  # of the reports, those with no cell or with the link down
        ("serving", "<i4"),  # the serving or else the best cell; -1 if unknown
        ("sinr_db", "<f4"),  # the link's level over the reports that had one; NaN if none
        ("rsrp_dbm", "<f4"),
        ("sinr_var", "<f4"),
        ("rsrp_var", "<f4"),
        ("cell", "<i4", (SLOTS,)),  # strongest first; -1 for an empty slot
        ("cell_heard", "<i4", (SLOTS,)),  # in how many reports
        ("cell_sinr_db", "<f4", (SLOTS,)),
        ("cell_rsrp_dbm", "<f4", (SLOTS,)),
    ]
)
_BLANK = np.zeros(1, RECORD)
_BLANK["serving"] = _BLANK["cell"] = -1
for _quantity in VARIANCE_OF:
    _BLANK[_quantity] = _BLANK[f"cell_{_quantity}"] = np.nan


@dataclass(frozen=True)
class Survey:
    """Logged readings, a row each. Rows with the same `report` were heard together.

    Reports are numbered in the order of time. One with no level at all heard no cell.
    """

    x: Floats
    y: Floats
    z: Floats
    date: Floats
    report: Integers
    station: NDArray[np.str_]  # "" where unknown
    serving: NDArray[np.bool_]
    sinr_db: Floats  # NaN where not given
    rsrp_dbm: Floats
    doubtful: Floats = field(default_factory=lambda: np.zeros((0, 3)))  # x, y, z of dropped rows


def blank_records(count: int) -> Records:
    return np.repeat(_BLANK, count)


def bins_of(places: Floats, size: float) -> Integers:
    """Bins are centred on round heights, so that a level flight stays in one layer."""
    return np.floor(places / size + (0.0, 0.0, 0.5)).astype(np.int64)


def fill_from_reports(
    record: np.void, reports: Sequence[Sequence[Reading]], index_of: Callable[[str], int]
) -> None:
    """Write the counts, the levels and the cells of a few reports into one blank record."""
    heard = [report for report in reports if report]
    record["reports"], record["unheard"] = len(reports), len(reports) - len(heard)
    if not heard:
        return
    for quantity, variance in VARIANCE_OF.items():
        if levels := [v for report in heard if (v := link_level(report, quantity)) is not None]:
            record[quantity] = mean = sum(levels) / len(levels)
            record[variance] = sum((level - mean) ** 2 for level in levels) / len(levels)
    best = max(heard[-1], key=lambda r: (r.serving, _or_least(r.sinr_db), _or_least(r.rsrp_dbm)))
    record["serving"] = index_of(best.station)

    by_cell: dict[str, list[Reading]] = {}
    for report in heard:
        for reading in report:
            by_cell.setdefault(reading.station, []).append(reading)
    slots = [
        (index, len(own), _mean([r.sinr_db for r in own]), _mean([r.rsrp_dbm for r in own]))
        for name, own in sorted(by_cell.items())
        if (index := index_of(name)) >= 0
    ]
    slots.sort(key=lambda slot: (-_or_least(slot[3]), -_or_least(slot[2])))
    names = ("cell", "cell_heard", "cell_sinr_db", "cell_rsrp_dbm")
    for name, values in zip(names, zip(*slots[:SLOTS], strict=True), strict=False):
        record[name][: len(values)] = values  # None becomes NaN


def _or_least(level: float | None) -> float:
    return -math.inf if level is None else level


def _mean(levels: list[float | None]) -> float | None:
    given = [level for level in levels if level is not None]
    return sum(given) / len(given) if given else None


def survey_records(survey: Survey, size: float, index_of: Callable[[str], int]) -> Records:
    """The records of a log's reports, in their order."""
    _, firsts, report = np.unique(survey.report, return_index=True, return_inverse=True)
    places = np.column_stack([survey.x[firsts], survey.y[firsts], survey.z[firsts]])
    begins = np.ones(len(firsts), bool)
    begins[1:] = np.diff(bins_of(places, size), axis=0).any(axis=1)
    owner = np.cumsum(begins) - 1  # each report's record
    records = blank_records(int(begins.sum()))
    count = len(records)
    if not count:
        return records

    records["date"] = np.maximum.reduceat(survey.date[firsts], np.flatnonzero(begins))
    for axis, values in zip("xyz", places.T, strict=True):
        records[axis] = means(owner, values, count)
    has_level = np.isfinite(survey.sinr_db) | np.isfinite(survey.rsrp_dbm)
    is_heard = np.bincount(report, has_level) > 0
    records["reports"], records["unheard"] = np.bincount(owner), np.bincount(owner, ~is_heard)
    counts = survey.serving | (np.bincount(report, survey.serving) == 0)[report]
    for quantity, variance in VARIANCE_OF.items():
        # The weakest serving cell or else the best cell, as in `link_level`.
        sign = np.where(survey.serving, -1.0, 1.0)[counts]
        level = np.full(len(firsts), np.nan)
        with np.errstate(invalid="ignore"):
            np.fmax.at(level, report[counts], sign * getattr(survey, quantity)[counts])
        level[report[survey.serving]] *= -1
        records[quantity] = mean = means(owner, level, count)
        records[variance] = np.nan_to_num(means(owner, (level - mean[owner]) ** 2, count))

    rows = np.flatnonzero(is_heard[report])
    stations = survey.station[rows].tolist()
    ranks = {name: rank for rank, name in enumerate(sorted(set(stations)))}
    rank = np.array([ranks[name] for name in stations], np.int64)
    index = np.array([index_of(name) for name in ranks], np.int64)
    sinr, rsrp, record = survey.sinr_db[rows], survey.rsrp_dbm[rows], owner[report[rows]]
    best_first = np.lexsort((-rsrp, -sinr, ~survey.serving[rows], -report[rows]))
    served, first = np.unique(record[best_first], return_index=True)
    records["serving"][served] = index[rank[best_first[first]]]

    pairs, pair, heard = np.unique(
        record * len(ranks) + rank, return_inverse=True, return_counts=True
    )
    record, rank = np.divmod(pairs, max(len(ranks), 1))
    levels = (means(pair, level, len(pairs)) for level in (sinr, rsrp))
    fill_slots(records, record, index[rank], heard, *levels)
    return records


def fill_slots(
    records: Records, record: Integers, cell: Integers, heard: Integers, sinr: Floats, rsrp: Floats
) -> None:
    """Write cells into their records' slots. Each row is one cell of one record."""
    order = np.lexsort((-sinr, -rsrp, record))
    order = order[cell[order] >= 0]
    slot = np.arange(len(order)) - np.searchsorted(record[order], record[order])
    order, slot = order[slot < SLOTS], slot[slot < SLOTS]
    columns = {"cell": cell, "cell_heard": heard, "cell_sinr_db": sinr, "cell_rsrp_dbm": rsrp}
    for name, values in columns.items():
        records[name][record[order], slot] = values[order]


def means(group: Integers, values: Floats, count: int) -> Floats:
    """The mean of each group's values that are not NaN; NaN for a group with none."""
    given = ~np.isnan(values)
    sizes = np.bincount(group[given], minlength=count)
    sums = np.bincount(group[given], values[given], count)
    return np.where(sizes > 0, sums / np.maximum(sizes, 1), np.nan)
