"""All that has been heard at a site. It depends on no start, goal, threshold or limit."""

from __future__ import annotations

import copy
import math
from collections.abc import Collection, Sequence
from itertools import groupby

import numpy as np
from numpy.typing import ArrayLike, NDArray

from uav_dq_nav.coverage.readings import Reading
from uav_dq_nav.coverage.records import (
    RECORD,
    Floats,
    Integers,
    Records,
    Survey,
    bins_of,
    blank_records,
    fill_from_reports,
    survey_records,
)

KEPT_IN_A_BIN = 8  # records of one source
MAX_STATIONS = 4096  # names; readings of further cells count without a name
_MAX_BINS = 160_000  # to cover the area at one height; a larger area gets larger bins


def bin_size(area: Sequence[float]) -> float:
    return max(5.0, math.sqrt((area[2] - area[0]) * (area[3] - area[1]) / _MAX_BINS))


def places_of(records: Records) -> Floats:
    return np.column_stack([records["x"], records["y"], records["z"]])


class Measurements:
    """`records` only grows at its end, and a record never changes, until `prune` or `drop`."""

    def __init__(
        self,
        size: float,
        records: Records | None = None,
        sources: Sequence[str] = (),
        stations: Sequence[str] = (),
    ) -> None:
        self.size = size  # of a bin, in metres
        self.sources = list(sources)
        self.stations = list(stations)
        self.changed: dict[str, float] = {}  # when a cell was found changed or off the air
        self._indices = {name: index for index, name in enumerate(stations)}
        self.records = self._buffer = blank_records(0) if records is None else records

    def station_index(self, name: str) -> int:
        """The index in `stations`, where a new name is added; -1 for a cell without a name."""
        if name not in self._indices:
            if not name or len(self.stations) >= MAX_STATIONS:
                return -1
            self._indices[name] = len(self.stations)
            self.stations.append(name)
        return self._indices[name]

    def cell_identities(self) -> Integers:
        """For each index in `stations`, that of the same cell's fullest name; and -1 for -1.

        A log's `101` is the modem's `lte-1300-101`, unless it might be another cell too.
        """
        parts = [name.casefold().split("-") for name in self.stations]
        by_number: dict[str, list[int]] = {}
        for index, own in enumerate(parts):
            by_number.setdefault(own[-1], []).append(index)
        identities = np.append(np.arange(len(parts)), -1)
        for index, own in enumerate(parts):
            fuller = [k for k in by_number[own[-1]] if set(own) <= set(parts[k])]
            fullest = max(fuller, key=lambda k: len(parts[k]))
            if all(set(parts[k]) <= set(parts[fullest]) for k in fuller):
                identities[index] = fullest
        return identities

    def add_reports(
        self, source: str, dates: ArrayLike, places: ArrayLike, reports: Sequence[Sequence[Reading]]
    ) -> Records:
        """Add consecutive reports, and return their records. An empty report means no link."""
        places = np.asarray(places, float).reshape(-1, 3)
        bins, points = bins_of(places, self.size).tolist(), places.tolist()
        runs = [list(run) for _, run in groupby(range(len(reports)), bins.__getitem__)]
        records, times = blank_records(len(runs)), np.asarray(dates, float).tolist()
        for record, run in zip(records, runs, strict=True):
            record["date"] = max(times[k] for k in run)
            for axis, name in enumerate("xyz"):
                record[name] = sum(points[k][axis] for k in run) / len(run)
            fill_from_reports(record, [reports[k] for k in run], self.station_index)
        return self._append(records, source)

    def add_survey(self, survey: Survey, source: str) -> None:
        self._append(survey_records(survey, self.size, self.station_index), source)
        places = survey.doubtful[np.isfinite(survey.doubtful).all(axis=1)]
        if len(places):
            _, firsts = np.unique(bins_of(places, self.size), axis=0, return_index=True)
            marks = blank_records(len(firsts))
            marks["x"], marks["y"], marks["z"] = places[firsts].T
            marks["date"] = survey.date.max(initial=0.0)
            self._append(marks, source)

    def prune(self) -> None:
        """Keep the newest few records of each source in each bin, in the order that they have."""
        records = self.records
        bins = bins_of(places_of(records), self.size)
        groups = np.column_stack([bins, records["source"], records["reports"] > 0])
        order = np.lexsort((records["date"], *groups.T))
        groups = groups[order]
        is_old = (groups[:-KEPT_IN_A_BIN] == groups[KEPT_IN_A_BIN:]).all(axis=1)
        if is_old.any():
            self.records = self._buffer = np.delete(records, order[:-KEPT_IN_A_BIN][is_old])

    def of_source(self, source: str) -> NDArray[np.bool_]:
        """Which records are of this source."""
        index = self.sources.index(source) if source in self.sources else -1
        return np.asarray(self.records["source"] == index)

    def drop(self, source: str, until: float = math.inf) -> None:
        """Take out a source's records up to a date."""
        dropped = self.of_source(source) & (self.records["date"] <= until)
        self.records = self._buffer = self.records[~dropped]

    def snapshot(self) -> Measurements:
        """A copy that later changes leave alone. It shares the records, so it costs little."""
        other = copy.copy(self)
        other.sources, other.stations = list(self.sources), list(self.stations)
        other.changed, other._indices = dict(self.changed), dict(self._indices)
        other._buffer = self.records  # with no spare room, so that it never writes into ours
        return other

    def _append(self, records: Records, source: str) -> Records:
        if source not in self.sources:
            self.sources.append(source)
        records["source"] = self.sources.index(source)
        begin, end = len(self.records), len(self.records) + len(records)
        if end > len(self._buffer):
            self._buffer = np.empty(end + end // 2 + 256, RECORD)
            self._buffer[:begin] = self.records
        self._buffer[begin:end] = records
        self.records = self._buffer[:end]
        return self.records[begin:]


def union(parts: Sequence[Measurements], logs: Collection[str] = ()) -> Measurements:
    """Each distinct record once, by date, and pruned. The order of `parts` does not matter.

    Of the sources in `logs`, records that differ only in their date count as one: a log without
    times takes its file's date, which a copy does not keep.
    """
    sources = sorted({part.sources[k] for part in parts for k in np.unique(part.records["source"])})
    stations = sorted({name for part in parts for name in part.stations})
    records, begin = np.concatenate([part.records for part in parts]), 0
    for part in parts:
        own = records[begin : begin + len(part.records)]
        own["source"] = _new_indices(part.sources, sources)[own["source"]]
        cells = _new_indices(part.stations, stations)
        own["serving"], own["cell"] = cells[own["serving"]], cells[own["cell"]]
        begin += len(own)
    dates = records["date"].copy()
    records["date"][np.array([name in logs for name in sources], bool)[records["source"]]] = 0.0
    distinct, copies = np.unique(records.view(f"V{RECORD.itemsize}"), return_inverse=True)
    newest = np.full(len(distinct), -np.inf)
    np.maximum.at(newest, copies, dates)
    records = distinct.view(RECORD)[np.argsort(newest, kind="stable")]
    records["date"] = np.sort(newest)
    joined = Measurements(max(part.size for part in parts), records, sources, stations)
    # Sorted, so that of two dates for one cell the later one stays.
    joined.changed = dict(sorted(item for part in parts for item in part.changed.items()))
    joined.prune()
    return joined


def _new_indices(old: list[str], new: list[str]) -> Integers:
    """For each old index the new one. The extra last entry keeps -1 as it is."""
    indices = {name: index for index, name in enumerate(new)}
    return np.array([*(indices.get(name, -1) for name in old), -1])
