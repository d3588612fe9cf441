"""Notices a modem that goes on repeating its last report while the drone flies on."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean, median

from uav_dq_nav.coverage.readings import Reading

_Levels = frozenset[tuple[str, int, float]]  # station, which quantity, dB

_RECENT = 8  # changes that show how often this source changes; with fewer, the world may be flat
_REMEMBERED = 100  # runs
_LEAST_DURATION = 3.0  # seconds
# Metres that a report may hold for. One or two rounded levels repeat honestly over a long way.
_LEAST_DISTANCE = 30.0
_LEAST_DISTANCE_OF_ROUNDED = {1: 300.0, 2: 100.0}
_FACTOR = 4  # times the longest honest run
# Where a smooth level peaks, it stays within one step for 8 times as far as it did on average.
_FACTOR_OF_ROUNDED = 10
_PLATEAU_DISTANCE, _PLATEAU_REPORTS = 10.0, 4


@dataclass
class _Run:
    """Identical reports in a row."""

    levels: _Levels
    began: float
    origin: Sequence[float] | None
    reports: int = 0
    duration: float = 0.0
    distance: float = 0.0  # the furthest from the origin
    is_frozen: bool = False


class FrozenReports:
    """A report is frozen once it has held for much further and longer than this source's do."""

    def __init__(self) -> None:
        self._run: _Run | None = None
        self._honest: deque[_Run] = deque(maxlen=_REMEMBERED)

    @property
    def frozen_since(self) -> float:
        """The stamp at which the newest report first came; infinite unless it is frozen."""
        return self._run.began if self._run and self._run.is_frozen else math.inf

    @property
    def place(self) -> Sequence[float] | None:
        """Where the newest report first came."""
        return self._run.origin if self._run else None

    def shift_clock(self, seconds: float) -> None:
        if self._run is not None:
            self._run.began += seconds

    def is_frozen(
        self, stamp: float, position: Sequence[float] | None, readings: Sequence[Reading]
    ) -> bool:
        """Call it with each report in turn, and with its place if that is known."""
        levels, run = _levels(readings), self._run
        if run is not None:
            run.duration = stamp - run.began
            if run.origin is None:
                run.origin = position
            elif position is not None:
                run.distance = max(run.distance, math.dist(run.origin, position))
        if run is None or levels != run.levels:
            if run is not None and run.levels and not run.is_frozen:
                self._honest.append(run)
            run = self._run = _Run(levels, stamp, position)
        run.reports += 1
        # An empty report repeats all through a hole.
        run.is_frozen = run.is_frozen or (bool(levels) and self._has_held_too_long(run))
        return run.is_frozen

    def _has_held_too_long(self, run: _Run) -> bool:
        if run.distance <= _LEAST_DISTANCE or len(self._honest) < _RECENT:
            return False
        if any(_is_plateau(other) and other.levels == run.levels for other in self._honest):
            return False
        recent = list(self._honest)[-_RECENT:]
        distance = _FACTOR * max(other.distance for other in self._honest)
        is_rounded = all((2 * level).is_integer() for _, _, level in run.levels)
        if is_rounded and len(run.levels) in _LEAST_DISTANCE_OF_ROUNDED:
            usual = _FACTOR_OF_ROUNDED * fmean(other.distance for other in recent)
            distance = max(distance, usual, _LEAST_DISTANCE_OF_ROUNDED[len(run.levels)])
        duration = max(_LEAST_DURATION, _FACTOR * median(other.duration for other in recent))
        return run.distance > distance and run.duration > duration


def _is_plateau(run: _Run) -> bool:
    """A value that held and then changed by itself, as a modem's highest SINR does."""
    return run.distance >= _PLATEAU_DISTANCE and run.reports >= _PLATEAU_REPORTS


def _levels(readings: Sequence[Reading]) -> _Levels:
    return frozenset(
        (reading.station, quantity, round(float(level), 6))
        for reading in readings
        for quantity, level in enumerate((reading.sinr_db, reading.rsrp_dbm, reading.rsrq_db))
        if level is not None
    )
