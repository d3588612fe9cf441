"""How alike the level is at two places, and fitting that to the measurements."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from uav_dq_nav.compiled import compiled
from uav_dq_nav.learning.distance_table import look_up, table_distances
from uav_dq_nav.learning.linear import factorise, solve_lower

_NEIGHBOURS = 10
_PREDICTIONS = 600
_CANDIDATES = 4000
_TREND_DISTANCE = 1000.0
_TABLE_POINTS = 2048


class Kernel(NamedTuple):
    """A rough field (Matérn ½, as shadowing is), a smooth one and a wide trend (both Matérn 3/2),
    and a nugget. In dB and metres."""

    rough_std: float = 2.0
    rough_distance: float = 60.0
    smooth_std: float = 2.0
    smooth_distance: float = 200.0
    nugget_std: float = 0.2
    trend_std: float = 0.002

    @property
    def variance(self) -> float:
        return self.rough_std**2 + self.smooth_std**2

    def at(self, distance: NDArray[np.float64]) -> NDArray[np.float64]:
        covariance = self.rough_std**2 * np.exp(-distance / self.rough_distance)
        for std, reach in (
            (self.smooth_std, self.smooth_distance),
            (self.trend_std, _TREND_DISTANCE),
        ):
            scaled = math.sqrt(3) * distance / reach
            covariance += std**2 * (1 + scaled) * np.exp(-scaled)
        return np.asarray(covariance)

    def about_mean(self, length: float) -> float:
        """The variance of a short line's middle about its mean, which only roughness causes."""
        return self.rough_std**2 * length / (6 * self.rough_distance)

    def table(self) -> NDArray[np.float64]:
        return self.at(table_distances(_TABLE_POINTS))


_LEAST = np.log([0.002, 15.0, 0.002, 30.0, 0.004, 0.002])
_MOST = np.log([20.0, 600.0, 20.0, 1500.0, 10.0, 20.0])
# What is expected, and how firmly, by whether a law has been taken off. Without one, the wide trend
# must do the law's work; those figures were chosen on drone logs of an LTE network.
PRIORS = {True: Kernel(), False: Kernel(2.0, 40.0, 1.0, 80.0, 0.2, 5.0)}
_PRIOR_WEIGHTS = {True: np.array([0, 2, 0, 2, 0, 2]), False: np.array([6, 20, 8, 8, 0, 6])}


def prediction_tasks(points: NDArray[np.float64], keys: NDArray[np.int64]) -> NDArray[np.int64]:
    """Rows of neighbours, each ending with the point that they are to predict; -1 pads.

    Points are taken in a scrambled order and predicted from earlier ones (Vecchia's likelihood).
    Early points have only far neighbours, and are favoured: flying needs the far predictions.
    """
    order = np.argsort(keys * 2_654_435_761 % 1_000_003, kind="stable")[:_CANDIDATES]
    ranks = np.unique(np.geomspace(8, len(order) + 7, _PREDICTIONS).round().astype(np.int64) - 8)
    tasks = _nearest_earlier(points[order], ranks)
    return np.where(tasks < 0, -1, order[tasks])


@compiled
def _nearest_earlier(points: NDArray[np.float64], ranks: NDArray[np.int64]) -> NDArray[np.int64]:
    tasks = np.full((len(ranks), _NEIGHBOURS + 1), -1)
    for task, rank in enumerate(ranks):
        tasks[task, _NEIGHBOURS] = rank
        nearest = np.full(_NEIGHBOURS, 1e30)
        furthest = 0
        for other in range(rank):
            dx, dy = points[other, 0] - points[rank, 0], points[other, 1] - points[rank, 1]
            if dx * dx + dy * dy < nearest[furthest]:
                nearest[furthest], tasks[task, furthest] = dx * dx + dy * dy, other
                furthest = int(np.argmax(nearest))
    return tasks


@compiled
def _surprise(
    table: NDArray[np.float64],
    points: NDArray[np.float64],
    values: NDArray[np.float64],
    noise: NDArray[np.float64],
    tasks: NDArray[np.int64],
) -> float:
    """-2 log likelihood of the tasks."""
    total = 0.0
    matrix, column = np.empty((_NEIGHBOURS + 1, _NEIGHBOURS + 1)), np.empty((_NEIGHBOURS + 1, 1))
    for task in tasks:
        rows = task[task >= 0]
        for i, a in enumerate(rows):
            for j in range(i):
                dx, dy = points[a, 0] - points[rows[j], 0], points[a, 1] - points[rows[j], 1]
                matrix[i, j] = look_up(table, dx * dx + dy * dy)
            matrix[i, i], column[i, 0] = table[0] + noise[a], values[a]
        factorise(matrix, len(rows))
        solve_lower(matrix, column, len(rows))
        last = len(rows) - 1
        total += column[last, 0] ** 2 + 2 * math.log(matrix[last, last])
    return total


def improve_kernel(
    kernel: Kernel,
    with_law: bool,
    points: NDArray[np.float64],
    values: NDArray[np.float64],
    noise: NDArray[np.float64],
    tasks: NDArray[np.int64],
    stride: float,
) -> tuple[Kernel, float]:
    """One round of pattern search, in steps of `stride` in the logarithm; and the score reached."""

    def score(logs: NDArray[np.float64]) -> float:
        trial = Kernel(*np.exp(logs))
        surprise = _surprise(trial.table(), points, values, noise + trial.nugget_std**2, tasks)
        # A field must earn its place, or fading would always pass for a little shadowing.
        fields = 4 * np.tanh(np.exp(logs[[0, 2, 4]]) / 0.3).sum()
        oddness = _PRIOR_WEIGHTS[with_law] @ (logs - np.log(PRIORS[with_law])) ** 2
        return float(surprise + fields + oddness)

    best = np.log(kernel)
    least = score(best)
    single = np.eye(6)[: 5 if with_law else 6]
    for direction in (*single, single[0] + single[1] * 2, single[2] + single[3]):
        for sign in (1, -1):
            trial = np.clip(best + sign * stride * direction, _LEAST, _MOST)
            if (trial_score := score(trial)) < least:
                best, least = trial, trial_score
                break
    # Jumps that small steps cannot make: a field gone altogether, or back at a useful size.
    spread = math.log(math.sqrt(max(float(np.mean(values**2 - noise)), 1e-4)))
    for field in (0, 2, 4):
        trial = best.copy()
        trial[field] = _LEAST[field] if best[field] > spread - 1.5 else spread - 0.7
        if (trial_score := score(trial)) < least:
            best, least = trial, trial_score
    return Kernel(*np.exp(best).tolist()), least
