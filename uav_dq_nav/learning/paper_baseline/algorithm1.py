"""Algorithm 1 of Khamidehi and Sousa, "A Double Q-Learning Approach for Navigation of Aerial
Vehicles with Connectivity Constraint". Comments give the paper's line numbers.

`w[0]` and `w[1]` are wᴬ and wᴮ, each indexed by feature and action; plain Q-learning has only
`w[0]`. `Algorithm1` takes these steps for the navigator. `bench.fast_flights` compiles the same
functions, which is why they are plain loops over numbers.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from uav_dq_nav.coverage.memory import Memory
from uav_dq_nav.learning.paper_baseline.features import Phi, empty_phi, make_features, set_phi
from uav_dq_nav.learning.paper_baseline.steps import heading_steps, step_share
from uav_dq_nav.learning.paper_baseline.weights import stored_weights
from uav_dq_nav.scenario.settings import Settings

Weights = NDArray[np.float64]
Dice = NDArray[np.uint64]

_DIVERGED = 1e100  # a large α can make RBF weights grow without end; they stop short of overflow


@dataclass(frozen=True)
class Situation:
    """What the navigator knows at a decision."""

    position: NDArray[np.float64]
    level: float  # the best level in the newest report, as heard; -inf if there is none
    outage: float  # seconds of the outage now going on
    total_outage: float  # seconds of outage in this flight


class Rules(NamedTuple):
    """The constants of the reward and of the update."""

    alpha: float
    gamma: float
    lambda_: float
    penalty: float
    dt: float
    t1: float  # infinite where unset
    t2: float


def rand(dice: Dice) -> float:
    """Uniform in [0, 1), by SplitMix64, which draws the same numbers when it is compiled."""
    # The sum and the products are meant to wrap around; NumPy's `+` and `*` would warn of it.
    z = dice[0] = np.add(dice[0], np.uint64(0x9E3779B97F4A7C15))
    z = np.multiply(z ^ (z >> np.uint64(30)), np.uint64(0xBF58476D1CE4E5B9))
    z = np.multiply(z ^ (z >> np.uint64(27)), np.uint64(0x94D049BB133111EB))
    return float((z ^ (z >> np.uint64(31))) >> np.uint64(11)) / 2.0**53


def q(w: Weights, estimate: int, phi: Phi, action: int) -> float:
    """Q(s, a; w) = φ(s)ᵀ wₐ."""
    index, value = phi
    total = 0.0
    for n in range(len(index)):
        total += value[n] * w[estimate, index[n], action]
    return total


def best_action(w: Weights, first: int, last: int, phi: Phi) -> int:
    """argmaxₐ Q(s, a; w′), where w′ is the mean of the estimates from `first` to `last`."""
    best, best_sum = 0, -math.inf
    for action in range(w.shape[2]):
        total = 0.0
        for estimate in range(first, last + 1):
            total += q(w, estimate, phi, action)
        if total > best_sum:
            best, best_sum = action, total
    return best


def choose_action(w: Weights, phi: Phi, epsilon: float, dice: Dice) -> int:
    if rand(dice) < epsilon:  # 5
        return int(rand(dice) * w.shape[2])  # 6: explore
    return best_action(w, 0, len(w) - 1, phi)  # 8, 9: exploit, on ½(wᴬ + wᴮ)


def reward(rules: Rules, in_outage: bool, steps_in_outage: int, refused: bool) -> float:
    """r = −1 + λc + p. `steps_in_outage` is Σ i(tₖ) over the flight, this step included.

    With both limits set, c is the lower of the two scenarios'; with neither, it is 0. T2 = 0 is
    the same constraint as T1 = 0 and takes scenario I's c, since scenario II's would be −1 always.
    """
    i = 1.0 if in_outage else 0.0
    c = 0.0
    if rules.t1 < math.inf or rules.t2 == 0:  # scenario I
        c = -i
    if 0 < rules.t2 < math.inf:  # scenario II
        c = min(c, -i / rules.lambda_ if steps_in_outage * rules.dt < rules.t2 else -1.0)
    p = -rules.penalty if refused else 0.0
    return -1 + rules.lambda_ * c + p


def update(
    w: Weights,
    rules: Rules,
    phi: Phi,
    action: int,
    r: float,
    next_phi: Phi,
    arrived: bool,
    dice: Dice,
) -> None:
    """Lines 15 to 18 when `this` is A, and 20 to 22 when it is B. Nothing follows the goal."""
    this = int(rand(dice) * len(w))  # 14: update either wᴬ or wᴮ
    other = len(w) - 1 - this  # in plain Q-learning, the same one
    best = best_action(w, this, this, next_phi)  # 16: a*
    future = 0.0 if arrived else q(w, other, next_phi, best)
    error = r + rules.gamma * future - q(w, this, phi, action)  # 17
    if abs(error) < _DIVERGED:
        index, gradient = phi
        for n in range(len(index)):
            w[this, index[n], action] += rules.alpha * error * gradient[n]  # 18


class Algorithm1:
    """The paper's learner, one decision a call."""

    def __init__(self, settings: Settings, rng: np.random.Generator, memory: Memory) -> None:
        self.settings = settings
        self.w, self._flights = stored_weights(memory, settings)  # 1
        learner, mission = settings.learner, settings.mission
        constants = learner.alpha, learner.gamma, learner.lambda_, learner.penalty, mission.dt
        self.rules = Rules(*map(float, (*constants, *settings.link.limits)))
        self.features = make_features(settings)
        self.steps = heading_steps(learner.headings, mission.v_max * mission.dt)
        self.goal = float(mission.goal[0]), float(mission.goal[1]), float(mission.goal_radius)
        self.walls = settings.airspace.walls()
        self.dice = rng.integers(2**64, size=1, dtype=np.uint64)
        self._phi, self._next_phi = empty_phi(self.features), empty_phi(self.features)

    def next_epsilons(self, count: int) -> NDArray[np.float64]:
        """Count `count` more flights as flown, and give each one's ε."""
        learner, numbers = self.settings.learner, self._flights[0] + np.arange(count)
        self._flights[0] += count
        return learner.epsilon * learner.epsilon_decay**numbers

    def begin(self, position: NDArray[np.float64]) -> None:
        """Lines 2 and 3."""
        self._epsilon = float(self.next_epsilons(1)[0])
        self._action: int | None = None
        self._refused = False
        self._steps_in_outage = 0

    def act(self, situation: Situation) -> NDArray[np.float64]:
        self._learn(situation, arrived=False)
        self._action = choose_action(self.w, self._phi, self._epsilon, self.dice)  # 5 to 10
        x, y = map(float, situation.position)
        dx, dy = self.steps[self._action]
        share = step_share(x, y, dx, dy, self.goal, self.walls)
        self._refused = share == 0
        return np.array([dx, dy]) * share / self.rules.dt  # 11

    def end(self, situation: Situation, arrived: bool) -> None:
        self._learn(situation, arrived)
        self._action = None

    def _learn(self, situation: Situation, arrived: bool) -> None:
        x, y = map(float, situation.position)
        set_phi(self._next_phi, self.features, x, y)  # 13
        if self._action is not None:
            in_outage = bool(situation.level < self.settings.link.threshold)
            self._steps_in_outage += in_outage
            r = reward(self.rules, in_outage, self._steps_in_outage, self._refused)  # 12
            phi, next_phi = self._phi, self._next_phi
            update(self.w, self.rules, phi, self._action, r, next_phi, arrived, self.dice)  # 14 on
        self._phi, self._next_phi = self._next_phi, self._phi
