"""Places each signal report where and when it was measured, and adds it to the measurements."""

from __future__ import annotations

import math
import time
from collections import deque
from collections.abc import Sequence

from uav_dq_nav.coverage.margins import NO_LINK
from uav_dq_nav.coverage.measurements import Measurements
from uav_dq_nav.coverage.readings import Reading, link_level
from uav_dq_nav.navigation.frozen_reports import FrozenReports
from uav_dq_nav.navigation.pose_tracker import PoseTracker
from uav_dq_nav.navigation.report_delay import ReportDelay
from uav_dq_nav.scenario.settings import Settings

_POSIX_TIMES = 1e9  # s; a clock that reads more than this tells the date
_DAY = 86_400.0  # s
_SURROUNDINGS = 100.0  # m around the area


class Listener:
    def __init__(
        self, settings: Settings, measurements: Measurements, tracker: PoseTracker
    ) -> None:
        self._settings, self._measurements, self._tracker = settings, measurements, tracker
        self.stamp = self.level = -math.inf  # of the newest report that is not frozen
        self.last_covered: Sequence[float] | None = None  # the place of the newest good report
        lowest = settings.mission.heights[0]
        self.floor = lowest - max(lowest / 5, 5)  # nothing is learned below it
        self._unheard_since = math.inf  # while the reports are empty
        self._frozen = FrozenReports()
        self.delay = ReportDelay(settings.link.report_delay, tracker)
        self._link_losses: deque[list[float]] = deque(maxlen=256)  # from when until when
        records = measurements.records
        # An empty memory begins today. Flights depend on ages alone, so seeds repeat on any day.
        self._date = records["date"].max() + 1 if len(records) else time.time() // _DAY * _DAY
        self._clock = math.inf

    def date(self, t: float) -> float:
        """On a clock with no date, time goes on from the newest measurement, so seeds repeat."""
        self._date, self._clock = self._date + max(t - self._clock, 0.0), t
        return t if t > _POSIX_TIMES else self._date

    def is_silent(self, t: float) -> bool:
        return t - self.stamp > self._settings.safety.signal_timeout

    @property
    def is_frozen(self) -> bool:
        return self._frozen.frozen_since < math.inf

    @property
    def is_link_down(self) -> bool:
        return bool(self._link_losses) and self._link_losses[-1][1] == math.inf

    def hear_link(self, t: float, is_up: bool) -> None:
        if is_up and self.is_link_down:
            self._link_losses[-1][1] = t
        elif not is_up and not self.is_link_down:
            self._link_losses.append([t, math.inf])

    def down_since(self, previous: float, t: float) -> float:
        """From when on all is outage at a decision at `t`; infinite if the map is to judge."""
        times = [lost for lost, back in self._link_losses if back == math.inf or lost >= previous]
        if self.is_silent(t):
            times.append(self.stamp - self.delay.seconds)
        return min([*times, self._unheard_since])

    def shift_clock(self, seconds: float) -> None:
        self.stamp += seconds
        self._unheard_since += seconds
        self._link_losses = deque(([a + seconds, b + seconds] for a, b in self._link_losses), 256)
        self._frozen.shift_clock(seconds)

    def hear(self, reports: Sequence[tuple[float, list[Reading]]]) -> None:
        """Stamped reports, in order. One with no readings means that there is no link."""
        placed = []
        for stamp, readings in reports:
            measured = stamp - self.delay.seconds
            place = self._place(measured)
            if self._frozen.is_frozen(stamp, place, readings):
                self.stamp = self._frozen.frozen_since
                if self.level >= self._settings.link.threshold:
                    self.last_covered = self._frozen.place
                continue
            # The map averages a place's reports, and would be slow to believe these in a hover.
            self._unheard_since = math.inf if readings else min(self._unheard_since, measured)
            if any(lost < measured <= back for lost, back in self._link_losses):
                readings = []
            level = link_level(readings, self._settings.link.quantity)
            self.stamp, self.level = stamp, -math.inf if level is None else level
            if place and self.level >= self._settings.link.threshold:
                self.last_covered = place
            if place:
                self.delay.hear(stamp, self._levels(readings))
                placed.append((self.date(stamp), place, readings))
        if placed:
            self._measurements.add_reports(self._settings.drone_name, *zip(*placed, strict=True))

    def _levels(self, readings: list[Reading]) -> dict[str, float]:
        """The link's, and each cell's RSRP."""
        link = max(self.level, self._settings.link.threshold + NO_LINK)
        return {r.station: r.rsrp_dbm for r in readings if r.rsrp_dbm is not None} | {"": link}

    def _place(self, t: float) -> tuple[float, float, float] | None:
        """None without a pose, far from the area, or well under the heights that are flown."""
        position, mission = self._tracker.position_at(t), self._settings.mission
        if position is None:
            return None
        (x, y), z = position, self._tracker.altitude_at(t) or mission.altitude
        x_min, y_min, x_max, y_max = self._settings.area
        is_near = max(x_min - x, x - x_max, y_min - y, y - y_max) < _SURROUNDINGS
        return (x, y, z) if is_near and z >= self.floor else None
