"""From the reports of a log or a bag to a survey, with an account of what was used and dropped."""

from __future__ import annotations

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from uav_dq_nav.coverage.records import Survey
from uav_dq_nav.errors import InputError
from uav_dq_nav.formats.signal_logs.heights import near_the_mission
from uav_dq_nav.formats.signal_logs.levels import LEVEL_NAMES
from uav_dq_nav.formats.signal_logs.positions import in_area
from uav_dq_nav.formats.signal_logs.screen import (
    FROZEN,
    NO_ALTITUDE,
    Mask,
    is_aloft,
    screen,
    unmeasured,
)
from uav_dq_nav.formats.signal_logs.values import Floats
from uav_dq_nav.scenario.settings import Settings

_THRESHOLDS = {"sinr": "link.min_sinr_db", "rsrp": "link.min_rsrp_dbm"}


@dataclass(frozen=True)
class SignalLog:
    survey: Survey  # a report with no level had no usable link
    digest: str  # of what was measured, so the same however the file was saved
    used: int
    dropped: dict[str, int]  # the others, by reason
    notes: list[str]
    things: str = "rows"  # that are counted; of a bag, reports

    def account(self) -> list[str]:
        """What was used and what was dropped, in lines for a person."""
        survey = self.survey
        lines = [f"used {self.used:,} of {self.used + sum(self.dropped.values()):,} {self.things}"]
        lines += [f"dropped {count:,} {why}" for why, count in self.dropped.items() if count]
        for name, unit, levels in (
            ("SINR", "dB", survey.sinr_db),
            ("RSRP", "dBm", survey.rsrp_dbm),
        ):
            if count := np.isfinite(levels).sum():
                span = f"{np.nanmin(levels):g} to {np.nanmax(levels):g} {unit}"
                lines.append(f"{count:,} readings of {name}, {span}")
        has_level = np.isfinite(survey.sinr_db) | np.isfinite(survey.rsrp_dbm)
        if silent := len(np.setdiff1d(survey.report, survey.report[has_level])):
            lines.append(f"{silent:,} reports of no service, learned as outage")
        if len(survey.doubtful):
            lines.append(f"{len(survey.doubtful):,} places lack a usable reading, and are doubtful")
        if cells := len(set(survey.station) - {""}):
            lines.append(f"cells heard: {cells:,}")
        low, high = f"{survey.z.min():.0f}", f"{survey.z.max():.0f}"
        lines.append(f"heights: {low} m" if low == high else f"heights: {low} to {high} m")
        return lines + self.notes


@dataclass(frozen=True)
class Reports:
    heard: NDArray[np.void]  # of HEARD, in the order of the reports; `row` is the report's number
    cells: Sequence[str]
    places: Floats  # x, y and z of each report
    has_heights: bool  # if not, z is `mission.altitude`
    dates: Floats

    def screened(
        self, unread: Floats, settings: Settings, notes: list[str]
    ) -> tuple[Survey, dict[str, Mask]]:
        """The readings worth keeping, and the other reports by reason.

        `unread` has the places of what gave no report at all. Any warning is added to `notes`.
        """
        role = settings.link.quantity.partition("_")[0]
        (other,) = LEVEL_NAMES.keys() - {role}
        level, other_level = self._link_levels(role), self._link_levels(other)
        if np.isnan(level).all():
            raise InputError(
                f"the link's threshold needs {LEVEL_NAMES[role]}, and there is no valid reading of "
                f"it. To judge the link on {LEVEL_NAMES[other]}, set {_THRESHOLDS[other]}"
            )
        dropped = screen(self.places, self.has_heights, level, other_level, settings)
        kept = ~np.any(list(dropped.values()), axis=0)
        if not near_the_mission(self.places[kept, 2], settings).any():
            notes.append(
                f"warning: no reading is near mission.altitude, {settings.mission.altitude:g} m. "
                "If the heights are in feet or from sea level, give --unit or --ground"
            )

        is_heard = np.isfinite([best_levels(self.heard, r) for r in LEVEL_NAMES])
        tells = np.isfinite(level) | ~is_heard.any(axis=0)
        lost = dropped[FROZEN] | dropped[NO_ALTITUDE] | (kept & ~tells)
        doubtful = np.vstack([unread, self.places[lost]])
        doubtful[np.isnan(doubtful[:, 2]), 2] = np.median(self.places[kept, 2])
        doubtful = doubtful[in_area(doubtful[:, 0], doubtful[:, 1], settings)]
        doubtful = doubtful[is_aloft(doubtful[:, 2], settings)]
        doubtful = doubtful[unmeasured(doubtful, self.places[tells & ~lost])]

        heard = self.heard[kept[self.heard["row"]]]
        report = heard["row"].astype(np.int64)
        x, y, z = (axis[report] for axis in self.places.T)
        # References to a few names, since a string for each reading would not fit in memory.
        station = np.array(self.cells, dtype=object)[heard["cell"]]
        sinr, rsrp = (heard[role].astype(float).round(4) for role in LEVEL_NAMES)
        serving = heard["serving"].copy()
        return Survey(
            x, y, z, self.dates[report], report, station, serving, sinr, rsrp, doubtful
        ), dropped

    def _link_levels(self, role: str) -> Floats:
        """Each report's weakest serving cell's level, or with none marked its best cell's."""
        serving = self.heard[self.heard["serving"]]
        level = best_levels(self.heard, role)
        level[serving["row"]] = np.nan
        with np.errstate(invalid="ignore"):
            np.fmin.at(level, serving["row"], serving[role].astype(float))
        return level


def digest_of(heard: NDArray[np.void], x: Floats, y: Floats) -> str:
    """Of each report's place and best levels, coarsely, since saving a file again rounds them.

    Memory files hold these digests, so the same log must always give the same one.
    """
    digest, placed = hashlib.sha256(), np.isfinite(x)
    for column in (x, y, *(10 * best_levels(heard, role) for role in LEVEL_NAMES)):
        # The odd offset keeps round figures away from the steps.
        steps = np.floor(10 * np.nan_to_num(column[placed], nan=1e9) + 0.4321)
        digest.update(steps.astype("<i8").tobytes())
    return digest.hexdigest()


def best_levels(heard: NDArray[np.void], role: str) -> Floats:
    """Of each report. Every report has a reading, if only one with no level."""
    firsts = np.flatnonzero(np.diff(heard["row"], prepend=-1))
    return np.fmax.reduceat(heard[role], firsts).astype(float)
