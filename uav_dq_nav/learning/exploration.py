"""Where to look when the map shows no sure route, and where not to look again."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import cKDTree

from uav_dq_nav.learning.learner import Situation
from uav_dq_nav.learning.outlook import Outlook
from uav_dq_nav.learning.planner import Planner
from uav_dq_nav.learning.radio_map import RadioMap

BLIND = -100.0  # a caution at which all the area is hoped to be covered
_NEARBY = 25.0  # metres
_VETO_RADIUS = 35.0  # metres
_SHORTEST_LEG = 30.0  # metres
_LONGEST_LEG = 300.0
_WELL_KNOWN = 0.05  # dB; a place this sure has little left to teach
_REAL_DOUBT = 0.7  # dB
_NEAR_THE_EDGE = 1.0  # dB
_OFF_TRACK = 10.0  # metres
_FEW_BINS = 12
_DETOUR = 900.0  # metres that are worth flying to learn e times as much


class Exploration:
    def __init__(self, planner: Planner, radio_map: RadioMap) -> None:
        self.planner, self._map = planner, radio_map
        self._vetoes = np.zeros(len(planner.lattice.points))  # at each node
        self._lasting = np.zeros_like(self._vetoes)
        self._bins = 0  # measured before the last flight

    def mark_vetoed(self, points: NDArray[np.float64], for_good: bool) -> None:
        """Not `for_good` if the budget was mostly spent elsewhere: another flight may have more."""
        lattice = self.planner.lattice
        radius = max(_VETO_RADIUS, 2 * lattice.cell)
        distance = cKDTree(points).query(lattice.points, distance_upper_bound=radius)[0]
        self._vetoes += distance < radius
        self._lasting += (distance < radius) * for_good

    def forgive(self, has_arrived: bool) -> None:
        """A new flight has a new budget, and the map has learned since."""
        has_learned = len(self._map.bins) > self._bins + _FEW_BINS
        # Marks that only grew would in the end wall off a route that is known to work.
        if has_arrived or has_learned or self._map.fading.blurs_readings:
            self._lasting = np.minimum(self._lasting, 3) * 0.6
        else:  # or the same flight would fail in the same way
            self._lasting = np.minimum(self._vetoes, self._lasting + 2)
        self._bins = len(self._map.bins)
        self._vetoes = self._lasting.copy()

    def wary(self, outlook: Outlook) -> Outlook:
        """A gloomier outlook where the shield has refused to go, so that other ways are tried."""
        lowered = self._vetoes * 0.5 * (outlook.std + 0.03)
        if self._map.fading.blurs_readings:  # there, the cure is more readings and not a detour
            lowered = np.minimum(lowered, 1.5 * outlook.std)
        return outlook._replace(margin=outlook.margin - lowered)

    def sober(
        self, outlook: Outlook, caution: float, position: NDArray[np.float64], total_left: float
    ) -> Outlook:
        """Takes a hopeful view's hope away where it would only repeat a disappointment."""
        if not BLIND < caution < 0:
            return outlook
        # In rough shadowing the map stays unsure right beside a track, but holds no surprise.
        spread = math.sqrt(self._map.kernel.variance)
        known = np.clip((0.85 - outlook.std / spread) / 0.4, 0, 0.85) * self._map.is_patchy
        if (
            total_left <= 2 and self._map.ground.extent > 0
        ):  # the next steps cannot afford to test a hope
            distance = np.hypot(*(self.planner.lattice.points - position).T)
            known = np.maximum(known, np.clip(2 - distance / _NEARBY, 0, 1))
        return outlook._replace(margin=outlook.margin + caution * known * outlook.std)

    def lookout(self, outlook: Outlook, situation: Situation) -> NDArray[np.float64] | None:
        """A covered place from which there is much to learn, best on the way to the goal."""
        points = self.planner.lattice.points
        unvisited = max(_WELL_KNOWN, 0.8 * math.sqrt(self._map.kernel.variance))
        if not self._map.fading.blurs_readings:  # clean readings need no repeating
            unvisited = max(unvisited, _REAL_DOUBT)
        unvisited *= self._map.ground.extent > 100  # at first, anywhere will do
        distance = np.hypot(*(points - situation.position).T)
        depth = np.minimum(outlook.margin / outlook.std, 2.5)
        is_useful = (depth > 1) & (outlook.std > unvisited) & (distance > _SHORTEST_LEG)
        is_useful &= distance < _LONGEST_LEG
        nodes = np.flatnonzero(is_useful & self.planner.within_coverage(outlook, situation))
        if len(nodes) == 0:
            return None
        detour = distance[nodes] + np.hypot(*(points[nodes] - self.planner.goal).T)
        worth = np.log(outlook.std[nodes] * depth[nodes]) - detour / _DETOUR
        if self._map.fading.blurs_readings:  # it is the edge of the coverage that must be known
            worth -= abs(outlook.margin[nodes] - 4 * outlook.std[nodes]) / _NEAR_THE_EDGE
        return np.asarray(points[nodes[worth.argmax()]])

    def is_unknown_ground(self, route: NDArray[np.float64]) -> bool:
        """Whether flying the route would settle a real doubt, and not only shave a margin."""
        prediction = self._map.predict(route)
        in_doubt = abs(prediction.level - self._map.threshold) < 2 * prediction.std
        in_doubt &= prediction.std > _REAL_DOUBT
        in_doubt &= self._map.distance_to_measurement(route) > _OFF_TRACK
        return bool(np.count_nonzero(in_doubt) > 1)
