"""Turns the value tables into a velocity, step by step through one flight."""

from __future__ import annotations

import math
from collections import deque

import numpy as np
from numpy.typing import NDArray

from uav_dq_nav.learning.ground import Ground
from uav_dq_nav.learning.learner import Situation
from uav_dq_nav.learning.motion import Motion
from uav_dq_nav.learning.planner import Plan, Planner, Route
from uav_dq_nav.learning.policy import equally_good
from uav_dq_nav.learning.straightening import straight_aim

_LATTICE_ERROR = 0.1  # of a step, by which the values between nodes may be off
_LONGEST_ZIGZAG = 30.0  # metres; one that is too narrow to tell the sides apart would never end


class Steering:
    def __init__(self, motion: Motion, ground: Ground) -> None:
        self._motion, self._ground = motion, ground
        self.heading = -1  # that is being flown, if any
        self.on_route = 0  # steps for which to keep to the route itself
        self._route_ahead = Route.none().points  # as it was when they began
        self._recent: deque[NDArray[np.float64]] = deque(maxlen=12)

    def velocity(
        self,
        planner: Planner,
        plan: Plan,
        route: Route,
        position: NDArray[np.float64],
        on_lattice: Situation,
    ) -> NDArray[np.float64]:
        """The best heading by the mean of the two estimates; the present one if it is as good."""
        dt, v_max, step = self._motion.mission.dt, self._motion.mission.v_max, self._motion.step
        goal, directions = route.points[-1], planner.directions
        if math.dist(position, goal) <= step and planner.airspace.allows(position, goal):
            return np.asarray((goal - position) / dt)
        steps = step * directions
        values = plan.heading_values(on_lattice, steps, self._motion.travel_times(steps))
        # Between nodes the values are approximate, and can have a dip to circle in for ever.
        if not self.on_route and self._is_circling(position + steps[values.argmin()]):
            self.on_route, self._route_ahead = 6, route.points
        self._recent.append(position)
        if self.on_route:
            self.on_route -= 1
            return self._along_the_route(planner, position)
        if (line := self._ground.only_line) is not None:
            # From a straight track, no station can be told from its mirror image.
            values += 2 * dt * (abs(directions @ line) > 0.8)
            if self._ground.extent > _LONGEST_ZIGZAG and self.heading >= 0:
                sides = directions @ [-line[1], line[0]]
                values += 2 * dt * (sides * sides[self.heading] < 0)
        elif len(directions) > 8:
            aim = route.points[straight_aim(plan.model, route.points)]
            values = self._favouring(values, directions @ (aim - route.points[0]))
        best = int(values.argmin())
        tie = equally_good(len(directions)) * dt
        if self.heading < 0 or values[self.heading] > values[best] + tie:
            self.heading = best
        if values[best] < route.value + 8 * dt:
            return np.asarray(v_max * directions[self.heading])
        self._route_ahead = route.points  # no whole step will do, as in a narrow passage
        return self._along_the_route(planner, position)

    def _is_circling(self, next_position: NDArray[np.float64]) -> bool:
        return any(
            math.dist(next_position, past) < 0.8 * self._motion.step for past in self._recent
        )

    def _favouring(
        self, values: NDArray[np.float64], straightness: NDArray[np.float64]
    ) -> NDArray[np.float64]:
        """Put the two straightest headings first, if they are as good as the lattice can tell."""
        least, dt = values.min(), self._motion.mission.dt
        straightest = np.argsort(-straightness)[:2]
        straightest = straightest[values[straightest] < least + _LATTICE_ERROR * dt]
        if len(straightest):
            values = values + dt
            values[straightest] = least + 1e-6 * np.arange(len(straightest))
        return values

    def _along_the_route(
        self, planner: Planner, position: NDArray[np.float64]
    ) -> NDArray[np.float64]:
        """A step along the greedy route, or as far as its next node if that would cut a corner."""
        self.heading = -1
        offsets = self._route_ahead - position
        distances = np.hypot(*offsets.T)
        # A route may begin by stepping back onto the lattice, which must not hold the drone there.
        aim = np.argmax(distances >= min(self._motion.step, distances[-1]))
        if not planner.airspace.allows(position, self._route_ahead[aim]):
            aim = np.argmax(distances > 1e-6)
        self._route_ahead = self._route_ahead[aim:]
        return self._motion.velocity_over(offsets[aim], distances[aim])
