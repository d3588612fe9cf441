"""A mission's shortest valid track, flown again when the tables do not bring the drone there.

Among patches, a flight can arrive by way of covered spots that are too small for the lattice.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from uav_dq_nav.learning.learner import Situation
from uav_dq_nav.learning.memory import FlownTrack
from uav_dq_nav.learning.motion import length_of
from uav_dq_nav.learning.splicing import spliced
from uav_dq_nav.scenario.lattice import Lattice
from uav_dq_nav.scenario.settings import Settings

_TRACKS_KEPT = 16
_SAME_PLACE = 0.25  # metres
_WORTH_SPLICING = 0.97  # of its length; short of that, the track as it was flown is surer


class Retrace:
    def __init__(self, settings: Settings, tracks: dict[str, FlownTrack], mission: str) -> None:
        self._settings, self._tracks, self._mission = settings, tracks, mission
        self._step = settings.mission.v_max * settings.mission.dt
        self._flown: list[Situation] = []
        self._kept = self._ahead = np.empty((0, 2))
        self._steps_left = 0

    @property
    def is_under_way(self) -> bool:
        return len(self._ahead) > 0

    @property
    def length(self) -> float:
        """Infinite if no track is kept that this flight could follow."""
        return length_of(self._kept)

    def begin(self, position: NDArray[np.float64], may_retrace: bool) -> None:
        self._flown = []
        self._kept = self._ahead = np.empty((0, 2))
        kept = self._tracks.get(self._mission)
        if kept is None:
            return
        line = np.vstack([kept.points, self._settings.mission.goal])
        # The zones may have changed since, and a flight starts wherever the vehicle is.
        if self._is_near(position, line[0]) and self._settings.airspace.allows(position, *line):
            self._kept = line
            if kept.is_needed and may_retrace:
                self.set_out()

    def shorten(self, lattice: Lattice, is_covered: NDArray[np.bool_]) -> None:
        """Leave out its detours and probes, where sure coverage joins their ends."""
        if len(self._kept):
            shorter = spliced(self._kept, lattice, is_covered, self._settings.airspace, self._step)
            if length_of(shorter) < _WORTH_SPLICING * self.length:
                self._kept = shorter
                if self.is_under_way:
                    self.set_out()

    def set_out(self) -> None:
        """Unless there is no track, or the drone has left its start."""
        if len(self._kept) and all(self._is_near(s.position, self._kept[0]) for s in self._flown):
            self._ahead = self._kept
            self._steps_left = 2 * max(len(self._kept), math.ceil(self.length / self._step))

    def _is_near(self, position: NDArray[np.float64], point: NDArray[np.float64]) -> bool:
        return math.dist(position, point) <= 2 * self._step

    def notice(self, situation: Situation) -> None:
        """Note where this flight is, and pass the points of the kept track that it has reached."""
        self._flown.append(situation)
        if not self.is_under_way:
            return
        self._steps_left -= 1
        if self._steps_left < 0:
            self.forget()
        while len(self._ahead) > 1 and self._has_passed(situation.position):
            self._ahead = self._ahead[1:]

    def line(self, position: NDArray[np.float64]) -> NDArray[np.float64]:
        return np.vstack([position, self._ahead])

    def forget(self) -> None:
        """The track does not serve any more."""
        self._tracks.pop(self._mission, None)
        self._kept = self._ahead = self._ahead[:0]

    def end(self, situation: Situation, arrived: bool, has_failed: bool) -> None:
        flown, kept = [*self._flown, situation], self._tracks.get(self._mission)
        run, total = self._settings.link.limits
        if self.is_under_way:
            self._ahead = self._ahead[:0]
        elif arrived and situation.total_outage <= total and max(s.outage for s in flown) <= run:
            points = _without_loops(flown)
            if kept and length_of(kept.points) < length_of(points):
                points = kept.points
            self._keep(FlownTrack(points, is_needed=False))
        elif kept and has_failed:
            self._keep(kept._replace(is_needed=True))

    def _has_passed(self, position: NDArray[np.float64]) -> bool:
        point, following = self._ahead[:2]
        distance = math.dist(position, point)
        if self._settings.mission.max_accel is None:
            return distance <= _SAME_PLACE
        # A vehicle with inertia cuts corners, and so comes only near the point.
        return distance <= self._step or math.dist(position, following) < distance <= 3 * self._step

    def _keep(self, track: FlownTrack) -> None:
        self._tracks.pop(self._mission, None)
        self._tracks[self._mission] = track
        while len(self._tracks) > _TRACKS_KEPT:
            del self._tracks[next(iter(self._tracks))]


def _without_loops(flown: list[Situation]) -> NDArray[np.float64]:
    """Leaving out what lies between two visits to a covered place lengthens no outage."""
    places = [tuple(np.round(situation.position / _SAME_PLACE)) for situation in flown]
    last_visit = {place: n for n, place in enumerate(places) if flown[n].outage == 0}
    points, n = [], 0
    while n < len(flown):
        points.append(flown[n].position)
        n = max(n, last_visit.get(places[n], n)) + 1
    return np.array(points)
