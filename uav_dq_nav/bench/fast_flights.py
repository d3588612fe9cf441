"""Algorithm 1's two loops: the flights of `train`, and with Numba thousands of times faster.

The choice, the reward and the update are the learner's own functions. Only the world is restated,
for a perfect point vehicle among the paper's stations.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cache
from importlib.util import find_spec
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from uav_dq_nav.bench.discs import Discs, coverage_discs, hears_coverage, next_stretch
from uav_dq_nav.coverage.memory import Memory
from uav_dq_nav.learning.paper_baseline import algorithm1, features
from uav_dq_nav.learning.paper_baseline.algorithm1 import (
    Algorithm1,
    Dice,
    Rules,
    Weights,
    choose_action,
    reward,
    update,
)
from uav_dq_nav.learning.paper_baseline.features import Features, Phi, empty_phi, set_phi
from uav_dq_nav.learning.paper_baseline.steps import crosses, step_share
from uav_dq_nav.scenario.loader import Scenario
from uav_dq_nav.scenario.settings import Settings
from uav_dq_nav.simulation.judge import ROUNDING

COMPILED = find_spec("numba") is not None  # the extra `bench` installs it
_TILE = 20.0  # metres


class Flights(NamedTuple):
    """An entry for each flight."""

    arrived: NDArray[np.bool_]
    time: NDArray[np.float64]
    excess: NDArray[np.float64]  # seconds of outage beyond the limits; 0 if they were kept
    distance_left: NDArray[np.float64]  # to the goal's centre

    def valid_times(self, v_max: float) -> NDArray[np.float64]:
        """Seconds to the goal's centre; infinite unless the flight arrived within its limits."""
        valid = self.arrived & (self.excess == 0)
        return np.where(valid, self.time + self.distance_left / v_max, np.inf)


class _World(NamedTuple):
    start: tuple[float, float]
    goal: tuple[float, float, float]
    corner: tuple[float, float]
    steps: NDArray[np.float64]
    walls: NDArray[np.float64]
    far_from_walls: NDArray[np.bool_]  # by tile from `corner`: no step from here needs checking
    discs: Discs


class FastFlights:
    """Each call of `fly` goes on from the weights that the last one left in `memory`."""

    def __init__(self, scenario: Scenario, seed: int) -> None:
        self._settings = settings = scenario.settings
        self.memory = Memory(settings)
        self._learner = learner = Algorithm1(settings, np.random.default_rng(seed), self.memory)
        self._world = _World(
            (float(settings.mission.start[0]), float(settings.mission.start[1])),
            learner.goal,
            (float(settings.area[0]), float(settings.area[1])),
            learner.steps,
            learner.walls,
            _far_from_walls(settings),
            coverage_discs(scenario),
        )
        self.track = np.empty((0, 3))  # of the last flight: t, x, y

    def fly(self, count: int) -> Flights:
        settings, learner = self._settings, self._learner
        max_steps = math.ceil(settings.flight_timeout / settings.mission.dt - 1e-9)
        track = np.empty((max_steps + 1, 2))
        flights = Flights(np.zeros(count, bool), *np.zeros((3, count)))
        _fastest_fly()(
            learner.w,
            learner.next_epsilons(count),
            learner.rules,
            learner.features,
            learner.dice,
            self._world,
            (empty_phi(learner.features), empty_phi(learner.features)),
            track,
            flights,
        )
        rows = round(flights.time[-1] / settings.mission.dt) + 1
        self.track = np.column_stack([np.arange(rows) * settings.mission.dt, track[:rows]])
        return flights


def _far_from_walls(settings: Settings) -> NDArray[np.bool_]:
    x_min, y_min, x_max, y_max = settings.area
    x, y = np.mgrid[x_min : x_max + _TILE : _TILE, y_min : y_max + _TILE : _TILE] + _TILE / 2
    reach = settings.mission.v_max * settings.mission.dt + _TILE
    inner = settings.airspace.with_margin(2 * settings.safety.margin + reach)
    return np.zeros(x.shape, bool) if inner.free.is_empty else inner.allows_each(x, y)


@cache
def _fastest_fly() -> Callable[..., None]:
    """`_fly`, compiled with all that it calls. The learner's own functions stay plain Python."""
    if not COMPILED:
        return _fly
    from numba import njit
    from numba.extending import register_jitable

    # Nothing here allocates, so it can do without reference counts, which would double its time.
    options = {"_nrt": False, "error_model": "numpy"}
    for function in (
        *(algorithm1.rand, algorithm1.q, algorithm1.best_action, choose_action, reward, update),
        *(set_phi, features.cell, features.first_kernel, features.kernel, step_share, crosses),
        *(hears_coverage, next_stretch, _excess_outage),
    ):
        register_jitable(forceinline=True, **options)(function)
    return njit(cache=True, **options)(_fly)


def _fly(
    w: Weights,
    epsilons: NDArray[np.float64],
    rules: Rules,
    features: Features,
    dice: Dice,
    world: _World,
    phis: tuple[Phi, Phi],
    track: NDArray[np.float64],
    flights: Flights,
) -> None:
    """Comments give the paper's line numbers."""
    start, goal, corner, steps, walls, far_from_walls, discs = world
    count, no_walls = len(epsilons), walls[:0]
    phi, next_phi = phis
    for flight in range(count):  # 2
        x, y = start  # 3
        track[0, 0], track[0, 1] = x, y
        n, steps_in_outage, arrived = 0, 0, False
        set_phi(phi, features, x, y)
        while not arrived and n + 1 < len(track):  # 4
            action = choose_action(w, phi, epsilons[flight], dice)  # 5 to 10
            dx, dy = steps[action, 0], steps[action, 1]
            if far_from_walls[int((x - corner[0]) / _TILE), int((y - corner[1]) / _TILE)]:
                share = step_share(x, y, dx, dy, goal, no_walls)
            else:
                share = step_share(x, y, dx, dy, goal, walls)
            x, y, n = x + share * dx, y + share * dy, n + 1  # 11
            track[n, 0], track[n, 1] = x, y
            arrived = (x - goal[0]) ** 2 + (y - goal[1]) ** 2 <= goal[2] ** 2
            in_outage = not hears_coverage(discs, x, y)
            steps_in_outage += in_outage
            r = reward(rules, in_outage, steps_in_outage, share == 0)  # 12
            set_phi(next_phi, features, x, y)  # 13
            update(w, rules, phi, action, r, next_phi, arrived, dice)  # 14 to 23
            phi, next_phi = next_phi, phi
        flights.arrived[flight] = arrived
        flights.excess[flight] = _excess_outage(track[: n + 1], discs, rules)
        flights.time[flight] = n * rules.dt
        flights.distance_left[flight] = math.hypot(x - goal[0], y - goal[1])


def _excess_outage(track: NDArray[np.float64], discs: Discs, rules: Rules) -> float:
    """Judged on the mean rate along the whole path, between decisions too."""
    outage = longest = total = 0.0
    for n in range(len(track) - 1):
        x, y = track[n, 0], track[n, 1]
        dx, dy, done = track[n + 1, 0] - x, track[n + 1, 1] - y, 0.0
        while done < 1:
            covered, until = next_stretch(discs, x, y, dx, dy, done)
            lost = 0.0 if covered else (until - done) * rules.dt
            outage, total, done = 0.0 if covered else outage + lost, total + lost, until
            longest = max(longest, outage)
    excess = max(longest - rules.t1, total - rules.t2)
    return excess if excess > ROUNDING else 0.0
