"""Vetoes any step after which the outage limits could probably not be kept."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from uav_dq_nav.learning.motion import (
    Motion,
    length_of,
    points_along,
    tracking_error,
)
from uav_dq_nav.learning.outage_risk import OutageRisk, Outages
from uav_dq_nav.learning.radio_map import RadioMap
from uav_dq_nav.navigation.ledger import Ledger
from uav_dq_nav.scenario.settings import Settings

_RAYS = np.exp(1j * np.linspace(0, math.tau, 12, endpoint=False)).view(float).reshape(-1, 2)
_SPACING = 4.0  # metres between the points at which a way out is judged
_STEEPEST = 0.12  # dB/m; twice what free space does under a drone at 100 m
_GRAZE = 0.1  # seconds of expected outage
_STEP_PIECES = 8
_MOST_POINTS = 100
_SURPRISE = 4.0  # mean squared error of the latest readings, in the map's own variances
_LEAST_STD = 0.15  # dB
_SURE = 0.995  # chance of coverage at which the map's word is taken


class Escape(NamedTuple):
    """A way to coverage."""

    line: NDArray[np.float64]
    ends_safely: bool  # at the goal or where coverage was heard, whatever the map says
    is_onward: bool = False


class Shield:
    """A step is allowed if the drone could still turn back in time, counting all the way back as
    outage. Past that point, it is allowed only if the map finds some way out safe enough."""

    def __init__(
        self, settings: Settings, radio_map: RadioMap, risk: OutageRisk, motion: Motion
    ) -> None:
        self._settings, self._map, self._risk, self._motion = settings, radio_map, risk, motion
        self._limits = settings.link.limits
        self.begin()

    def begin(self) -> None:
        self.is_secure = False  # in coverage, with room to hold there
        self._trail: list[NDArray[np.float64]] = []  # since the last secure place
        self._refuges: deque[NDArray[np.float64]] = deque(maxlen=40)  # the latest secure places
        self._risk_taken = self._risk_now = 0.0  # in earlier outages of this flight, and this one
        self._errors: deque[float] = deque(maxlen=6)  # the map's, at the latest decisions
        self._is_surprised = self._has_been_back = False  # in this outage

    def observe(self, position: NDArray[np.float64], ledger: Ledger) -> None:
        if not ledger.is_hearing:
            chance = 0.0
        elif self._map.fading.blurs_readings:
            chance = self._map.predict(position).p_covered[0]
        else:
            depth = ledger.level - self._map.threshold
            chance = 1.0 if depth >= 0.1 * tracking_error(self._settings) else 0.6 * (depth >= 0)
            if math.isfinite(depth):
                here = self._map.predict(position)
                self._errors.append((ledger.level - here.level[0]) / max(here.std[0], _LEAST_STD))
        self.is_secure = chance >= _SURE
        if self.is_secure:
            self._trail = [position]
            self._is_surprised = self._has_been_back = False
            if not self._refuges or math.dist(position, self._refuges[-1]) > 1:
                self._refuges.append(position)
            self._risk_taken, self._risk_now = self._risk_taken + self._risk_now, 0.0
        elif self._trail or chance > 0.5:
            if self._map.fading.blurs_readings:
                self._review_refuges()
            self._trail = list(self._way_back(position)[::-1])
            self._is_surprised |= sum(e**2 for e in self._errors) > _SURPRISE * len(self._errors)
            self._has_been_back |= (
                ledger.outage_left == 0 and math.dist(position, self._trail[0]) < 1
            )

    def _review_refuges(self) -> None:
        """The map may come to doubt a place that it vouched for. Then the way back is longer."""
        if len(self._refuges) > 1:
            chances = self._map.predict(np.array(self._refuges)).p_covered
            wanted = min(_SURE, chances.max())
            while chances[len(self._refuges) - 1] < wanted:
                self._refuges.pop()
                self._trail.insert(0, self._refuges[-1])

    def allows(
        self,
        position: NDArray[np.float64],
        velocity: NDArray[np.float64],
        route: NDArray[np.float64],
        ledger: Ledger,
    ) -> bool:
        """Whether the drone may fly at `velocity` until the next decision."""
        if min(self._limits) == math.inf:
            return True
        if not self._trail:  # coverage has not been heard yet, so there is no way back to keep
            return ledger.is_hearing
        dt = self._settings.mission.dt
        after = position + velocity * dt
        # Under fading, going in to turn back teaches little, and T2 never gives the time back.
        may_probe = (
            ledger.is_silent or self._limits[1] == math.inf or not self._map.fading.blurs_readings
        )
        if may_probe and self._can_turn_back(self._way_back(after), velocity, dt, ledger.worlds):
            return True
        if ledger.is_silent or self._distrusts_map(position, route, ledger):
            return False
        if self.is_secure and math.hypot(*velocity) * dt <= self.sure_distance(ledger) + 1e-9:
            return True
        least = (math.inf, math.inf)
        for escape in self._escapes(after, route):
            risk, outage = self._judge(escape, position, velocity, dt, ledger.worlds)
            if not (may_probe or escape.is_onward or outage < _GRAZE):
                continue
            least = min(least, (risk, outage - _GRAZE))
            if risk <= (self._allowance if escape.is_onward else self._small_risk):
                self._risk_now = max(self._risk_now, risk)
                return True
        # With no safe choice left, the learner's is as good as any that is no safer nor shorter.
        return least <= self._safest(position, route, ledger)[1]

    def _distrusts_map(
        self, position: NDArray[np.float64], route: NDArray[np.float64], ledger: Ledger
    ) -> bool:
        """Whether, in an outage that the map may misjudge, only the way back will do."""
        if self.is_secure or ledger.outage == 0 or self._map.fading.blurs_readings:
            return False
        if ledger.outage_left == 0:  # unless the coverage there has gone too
            return not self._has_been_back
        if not self._is_in_time(position, ledger):
            return False
        if self._is_surprised or not len(route):
            return True
        reach = ledger.outage_left * self._settings.mission.v_max
        return self._map.only_guesses(points_along(route, np.linspace(0, reach, 8)))

    def _is_in_time(self, position: NDArray[np.float64], ledger: Ledger) -> bool:
        """Whether the drone can turn back now."""
        back, motion = self._way_back(position), self._motion
        return self._can_turn_back(back, motion.velocity, -motion.timing_error, ledger.worlds)

    def sure_distance(self, ledger: Ledger) -> float:
        """How far coverage reaches from here, by the level alone, while the map knows no slope."""
        if not self.is_secure or self._map.ground.extent > 30 or self._map.fading.blurs_readings:
            return 0.0
        return (ledger.level - self._map.threshold) / _STEEPEST

    def way_out(
        self, position: NDArray[np.float64], route: NDArray[np.float64], ledger: Ledger
    ) -> NDArray[np.float64]:
        """The line to follow instead: back if that is safe, or else the least risky way."""
        return self._safest(position, route, ledger)[0]

    def _safest(
        self, position: NDArray[np.float64], route: NDArray[np.float64], ledger: Ledger
    ) -> tuple[NDArray[np.float64], tuple[float, float]]:
        """The way, and `_judge`'s verdict on it."""
        if self.is_secure or not self._trail:
            return np.array([position, position]), (0.0, math.inf)
        in_time, velocity = self._is_in_time(position, ledger), self._motion.velocity
        if in_time or ledger.is_silent or self._distrusts_map(position, route, ledger):
            return self._way_back(position), (0.0, math.inf)
        escapes = list(self._escapes(position, route))
        verdicts = [
            self._judge(escape, position, velocity, 0.0, ledger.worlds) for escape in escapes
        ]
        safest = verdicts.index(min(verdicts))
        return escapes[safest].line, verdicts[safest]

    @property
    def _small_risk(self) -> float:
        """For ways out that bring the goal no nearer, of which a flight may need many."""
        return self._settings.safety.risk / 8

    @property
    def _allowance(self) -> float:
        """Most of what is left of `safety.risk`, so that it never runs out."""
        return max(0.8 * (self._settings.safety.risk - self._risk_taken), 2 * self._small_risk)

    def _way_back(self, origin: NDArray[np.float64]) -> NDArray[np.float64]:
        """Along the trail, cutting every corner that the zones allow."""
        trail = self._trail.copy()
        while len(trail) > 1 and self._settings.airspace.allows(trail[-2], origin):
            trail.pop()
        return np.array([origin, *reversed(trail)])

    def _can_turn_back(
        self, back: NDArray[np.float64], velocity: NDArray[np.float64], first: float, spent: Outages
    ) -> bool:
        seconds = first + self._motion.travel_times(np.diff(back, axis=0)).sum()
        seconds += (
            self._motion.turning_delay(velocity, back[1] - back[0]) + self._motion.timing_error
        )
        seconds += self._motion.stopping_delay(length_of(back))
        late = (spent.run + seconds > self._limits[0]) | (spent.total + seconds > self._limits[1])
        return bool(late.mean() <= self._small_risk)

    def _escapes(self, origin: NDArray[np.float64], route: NDArray[np.float64]) -> Iterator[Escape]:
        if len(route):
            ahead = route[1:]
            # The step may already have passed the route's first nodes.
            while len(ahead) > 1 and math.dist(origin, ahead[1]) < math.dist(ahead[0], ahead[1]):
                ahead = ahead[1:]
            mission = self._settings.mission  # a route may also end at a place to measure from
            arrives = math.dist(route[-1], mission.goal) <= mission.goal_radius
            yield Escape(np.vstack([origin, ahead]), arrives, True)
        yield Escape(self._way_back(origin), True)
        reach = self._settings.mission.v_max * (min(self._limits) + 2)
        for ray in _RAYS:
            for length in (reach, reach / 2, reach / 4):
                if self._settings.airspace.allows(origin, origin + length * ray):
                    yield Escape(np.array([origin, origin + length * ray]), False)
                    break

    def _judge(
        self,
        escape: Escape,
        position: NDArray[np.float64],
        velocity: NDArray[np.float64],
        first: float,
        spent: Outages,
    ) -> tuple[float, float]:
        """The chance of breaking a limit, and the outage expected, if the drone flies at
        `velocity` for `first` seconds, then takes this way and stops once it is in coverage."""
        motion, line = self._motion, escape.line
        stop_after = max(motion.step, motion.braking_distance)
        length = length_of(line)
        judged = min(length, self._settings.mission.v_max * min(self._limits) + 6 * stop_after)
        count = min(math.ceil(judged / _SPACING) + 1, _MOST_POINTS)
        along = np.linspace(0, judged, count + 1)
        points = points_along(line, along)
        heading = points[min(3, count)] - points[0]
        turn, turning = motion.turn(velocity, heading)
        if escape.ends_safely or escape.is_onward:  # it joins the line again
            passed = turn[-1] @ heading / max(math.hypot(*heading), 1e-9)
            points = points[max(min(np.searchsorted(along, passed), count), 1) :]
        else:
            points = points[1:] + turn[-1]
        if escape.ends_safely and not escape.is_onward:
            turning += motion.stopping_delay(length)
        # The step itself is looked at closely: where two cells meet, the outage ends in a spike.
        step = np.linspace(position, line[0], _STEP_PIECES + 1)
        points = np.vstack([step, line[0] + turn, points])
        committed = _STEP_PIECES + len(turn)
        seconds = motion.travel_times(np.diff(points, axis=0))
        seconds[:_STEP_PIECES] = first / _STEP_PIECES
        seconds[_STEP_PIECES:committed] = turning / len(turn)
        before = spent._replace(longest=np.zeros_like(spent.run))
        after, stopped = self._risk.play(points, seconds, before, stop_after, committed)
        added = after.total - spent.total
        late = motion.timing_error
        broken = (after.longest + late > self._limits[0]) | (after.total + late > self._limits[1])
        broken &= added > 0
        if self._map.fading.blurs_readings:  # what may be lost already is not this step's doing
            broken &= (spent.total <= self._limits[1]) & (spent.run <= self._limits[0])
        if not (escape.ends_safely and judged == length):
            broken |= ~stopped
        return float(broken.mean()), float(added.mean())
