"""Flies errands through patchy coverage, and plans again as soon as the reports tell it more."""

from __future__ import annotations

import math
from collections import deque

import numpy as np
from numpy.typing import NDArray
from shapely.geometry import LineString, Point

from uav_dq_nav.learning.errands import Errand, FirstWay, Home, ShortCut, Trial
from uav_dq_nav.learning.learner import Situation
from uav_dq_nav.learning.motion import Motion, distances_along, length_of
from uav_dq_nav.learning.patches import Patches
from uav_dq_nav.learning.planner import Job, advance, finish
from uav_dq_nav.learning.promises import Promises
from uav_dq_nav.learning.prospects import Prospect, Prospects
from uav_dq_nav.learning.radio_map import RadioMap
from uav_dq_nav.learning.way_search import Origin
from uav_dq_nav.scenario.settings import Settings

_NEWS_A_WAY, _NEWS_A_REVIEW = 8, 12  # new places between two plans of each kind
_NEAR_THE_EDGE = 1.5  # dB; there, each new place calls for a new way
_KNOWN_PREFERRED = 1.03  # up to this many times the length of the measured way
_MOST_VETOES = 60
_NOWHERE = np.empty((0, 2))


class Scout:
    """For one flight, which is at its start. It is out for as long as it has an `errand`."""

    def __init__(
        self,
        settings: Settings,
        radio_map: RadioMap,
        motion: Motion,
        patches: Patches,
        situation: Situation,
    ) -> None:
        self._settings, self._map, self._motion = settings, radio_map, motion
        self._patches, self._situation = patches, situation
        self._refuge = self._planned_from = situation.position
        self._track = deque([situation.position], maxlen=20)  # since the map was read around it
        self._errands: list[tuple[Errand, int]] = []  # each with the last step that it may take
        self._planning: Job[None] | None = None
        self._reviewing: Job[None] | None = None
        self._steps = self._vetoes = self._news = self._unreviewed = 0
        self.line = _NOWHERE  # from the drone on; empty while it is to hold in coverage

    @property
    def errand(self) -> Errand | None:
        return self._errands[0][0] if self._errands else None

    def begin(
        self, known_length: float, promises: Promises, may_explore: bool, patience: float
    ) -> None:
        """Choose the errands, without pauses. There are none if the known route is as good.

        A search for short cuts takes at most `patience` seconds.
        """
        patches, mission, start = self._patches, self._settings.mission, self._origin()
        if patches.seconds_to_goal[start.node] == math.inf:  # a passage is narrower than a cell
            return
        way_home = finish(Home(patches).way(start))
        measured_length = promises.believed(length_of(patches.line(way_home)))
        length = min(known_length, measured_length)
        last_step = math.ceil(0.8 * self._settings.flight_timeout / mission.dt)
        errands: list[tuple[Errand, int]] = [(FirstWay(patches), last_step)]
        if len(way_home) or length < math.inf:
            errands.insert(0, (Home(patches), 2 * last_step))
        prospects, prospect = Prospects(patches, start, length, mission.v_max), Prospect()
        if may_explore and length < math.inf:
            prospect = finish(prospects.measured())
            prospect = prospect if len(prospect.route) else finish(prospects.likeliest())
        if len(prospect.sites):
            short_cut = ShortCut(patches, prospects, prospect)
            errands.insert(0, (short_cut, math.ceil(patience / mission.dt)))
        elif len(prospect.route):
            errands.insert(0, (Trial(patches, prospect.route), last_step))
        elif known_length < _KNOWN_PREFERRED * measured_length:
            return
        elif measured_length < math.inf:
            promises.make(measured_length)
        self._errands, first = errands, errands[0][0]
        if first.wants_review:
            finish(first.review())
        finish(self._plan(first))

    def think(self, situation: Situation, work: int) -> None:
        """Follow the drone along `line`, and do this much planning."""
        if self._is_stranded(situation):
            self._errands = []
        self._notice(situation)
        # Past the point of no return, the shield counts on the line as it stands.
        if not self._can_turn_back():
            return
        while self._errands and self._is_errand_over():
            del self._errands[0]
            self.line, self._planning, self._reviewing = _NOWHERE, None, None
            self._unreviewed = _NEWS_A_REVIEW
        if (errand := self.errand) is None:
            return
        if math.dist(situation.position, self._planned_from) > self._patches.lattice.cell / 2:
            self._planning = None
        needs_way = self._news >= _NEWS_A_WAY or not len(self.line)
        if self._planning is None and needs_way and not errand.wants_review:
            self._planning = self._plan(errand)
        if self._planning is not None:
            self._planning, work = advance(self._planning, work)
        if self._planning is not None:
            self.line = self.line if situation.outage else _NOWHERE  # hold until it is done
            return
        if self._reviewing is None and (errand.wants_review or self._unreviewed >= _NEWS_A_REVIEW):
            self._reviewing, self._unreviewed = self._review(errand), 0
        if self._reviewing is not None:
            self._reviewing = advance(self._reviewing, work)[0]

    def notice_veto(self) -> None:
        if len(self.line) and self._can_turn_back():
            lattice = self._patches.lattice
            refused = self.line[distances_along(self.line) > 0.6 * lattice.cell][:1]
            self._patches.blocked[lattice.nearest_nodes(refused)] = True
            self._vetoes += 1
            self.line, self._planning = _NOWHERE, None

    def _is_errand_over(self) -> bool:
        errand, last_step = self._errands[0]
        return errand.is_over or self._steps > last_step or self._vetoes > _MOST_VETOES

    def _is_stranded(self, now: Situation) -> bool:
        """At rest where it last had coverage, or took off, and yet in outage."""
        places = (self._refuge, self._situation.position)
        has_stayed = all(math.dist(now.position, place) < self._motion.step / 4 for place in places)
        return has_stayed and min(now.outage, self._situation.outage) > 0 and not len(self.line)

    def _notice(self, situation: Situation) -> None:
        has_left_outage = self._situation.outage > 0 and situation.outage == 0
        if has_left_outage and self._patches.has_total:  # it seldom costs just what was booked
            self._news += _NEWS_A_WAY
        position, self._situation = situation.position, situation
        self._steps += 1
        self._track.append(position)
        if situation.outage == 0:
            self._refuge = position
        if self._patches.visit(position):
            is_near_edge = situation.level < self._map.threshold + _NEAR_THE_EDGE
            self._news += _NEWS_A_WAY if is_near_edge else 1
            self._unreviewed += 1 + (situation.outage > 0)
        self._follow(self.line)

    def _follow(self, line: NDArray[np.float64]) -> None:
        """Keep what is still ahead of the drone."""
        position, along, ahead = self._situation.position, distances_along(line), line
        if len(line) > 1:
            near = LineString(line[: np.searchsorted(along, 1.5 * self._motion.step) + 1])
            passed = near.project(Point(position))
            is_ahead = along > passed + 0.25
            is_ahead[0] = passed == 0 and math.dist(position, line[0]) > self._motion.step
            is_ahead[-1] |= np.array_equal(line[-1], self._patches.goal)
            ahead = line[is_ahead]
        self.line = np.vstack([position, ahead]) if len(ahead) else _NOWHERE

    def _plan(self, errand: Errand) -> Job[None]:
        origin, self._planned_from = self._origin(), self._situation.position
        track, self._news = np.array([*self._track, self._planned_from]), 0
        self._track.clear()
        yield from self._patches.read_around(track)
        nodes = yield from errand.way(origin)
        self._follow(self._patches.line(nodes))

    def _review(self, errand: Errand) -> Job[None]:
        if self._map.is_due:
            yield from self._map.improve()
            yield from self._patches.read_all()
        yield from errand.review()

    def _origin(self) -> Origin:
        now = self._situation
        return Origin(
            self._patches.node_at(now.position), now.outage, now.total_outage, self._back()
        )

    def _back(self) -> float:
        return math.dist(self._situation.position, self._refuge) / self._settings.mission.v_max

    def _can_turn_back(self) -> bool:
        (run, total), now = self._settings.link.limits, self._situation
        seconds = self._back() + self._motion.reversing_delay + self._motion.timing_error
        return now.outage == 0 or seconds <= min(run - now.outage, total - now.total_outage)
