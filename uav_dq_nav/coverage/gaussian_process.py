"""A Matérn-½ Gaussian process, in which each prediction rests on its nearest measurements."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree
from scipy.spatial.distance import cdist

from uav_dq_nav.coverage.records import Floats, Integers

NEIGHBOURS = 12
# The nearest measurements lie in a row on one track, so samples take some further ones too, and
# those at other heights count as nearer than they are.
_JOINT_RANKS = np.array([1, 2, 3, 4, 5, 6, 10, 20])
_FLATTENED = np.array([1.0, 1.0, 0.4])
_FIT_POOL, _FIT_TARGETS, _FIT_NEIGHBOURS = 1500, 300, 8


class Kernel(NamedTuple):
    amplitude: float = 2.0  # dB
    length: float = 40.0  # m
    height: float = 20.0  # m; the length scale up and down
    nugget: float = 0.2  # dB; error of a bin that more reports do not average out

    def scaled(self, points: Floats) -> Floats:
        """Coordinates in which the correlation at a distance r is exp(-r)."""
        return points / (self.length, self.length, self.height)


_PRIOR_STD = np.array([1.3, 0.6, 0.7, 1.0])  # of the logarithms of a default `Kernel`


def _kriging(kernel: Kernel, targets: Floats, near: Floats, noise: Floats) -> tuple[Floats, Floats]:
    """The weights of `near[n, k, 3]` for `targets[n, 3]`, and the share of variance left."""
    offsets = (near - targets[:, None]).astype(np.float32)
    squares = (offsets**2).sum(-1)
    apart = squares[:, :, None] + squares[:, None] - 2 * offsets @ offsets.transpose(0, 2, 1)
    among = np.exp(-np.sqrt(np.maximum(apart, 0))).astype(float)
    diagonal = np.arange(near.shape[1])
    among[:, diagonal, diagonal] = 1.01 + (noise + kernel.nugget**2) / kernel.amplitude**2
    towards = np.exp(-np.sqrt(squares))
    weights = np.linalg.solve(among, towards[..., None])[..., 0]
    return weights, np.maximum(1 - (weights * towards).sum(1), 1e-4)


class GaussianProcess:
    """Conditioned on places with a known noise variance. The values come later, as weights."""

    def __init__(self, kernel: Kernel, points: Floats, noise: Floats) -> None:
        self.kernel, self._points, self._noise = kernel, kernel.scaled(points), noise
        self._tree = cKDTree(self._points * _FLATTENED, balanced_tree=False)

    def weights(self, targets: Floats, count: int) -> tuple[Integers, Floats, Floats]:
        """For each target: its neighbours, their weights, and the share of variance left."""
        targets = self.kernel.scaled(targets)
        near = self._nearest(targets, np.arange(count) + 1)
        return near, *_kriging(self.kernel, targets, self._points[near], self._noise[near])

    def joint(self, targets: Floats) -> tuple[Integers, Floats, Floats]:
        """As `weights`, with one set of neighbours for all, and the correlation that is left."""
        targets, kernel = self.kernel.scaled(targets), self.kernel
        near = np.unique(self._nearest(targets, _JOINT_RANKS))
        points = self._points[near]
        noise = 0.01 + (self._noise[near] + kernel.nugget**2) / kernel.amplitude**2
        towards = np.exp(-cdist(points, targets))
        weights = np.linalg.solve(np.exp(-cdist(points, points)) + np.diag(noise), towards).T
        return near, weights, np.exp(-cdist(targets, targets)) - weights @ towards

    def _nearest(self, targets: Floats, ranks: Integers) -> Integers:
        return self._tree.query(targets * _FLATTENED, ranks[ranks <= len(self._points)])[1]


class Fit(NamedTuple):
    kernel: Kernel
    coefficients: Floats  # of the features
    covariance: Floats  # of the coefficients


def fit(
    start: Kernel,
    points: Floats,
    values: Floats,
    noise: Floats,
    features: Floats,
    prior: tuple[Floats, Floats],
    steps: list[float],
) -> Fit:
    """Improve the kernel by a coordinate search, with one round for each factor in `steps`.

    The mean is linear in `features[n, f]`, whose coefficients have the normal `prior` (means,
    standard deviations). The likelihood is Vecchia's: in a random order, each value is predicted
    from its nearest earlier ones, so the first tell of long distances and the last of short ones.
    """
    pool = np.random.default_rng(0).permutation(len(points))[:_FIT_POOL]
    ranks = np.unique(
        (np.linspace(0, 1, _FIT_TARGETS * min(len(steps), 4)) ** 1.5 * (len(pool) - 1)).round()
    ).astype(int)
    apart = cdist(start.scaled(points[pool[ranks]]), start.scaled(points[pool]), "sqeuclidean")
    apart[np.arange(len(pool)) >= ranks[:, None]] = np.inf
    count = min(_FIT_NEIGHBOURS, len(pool))
    nearest = np.argpartition(apart, count - 1, axis=1)[:, :count]
    near, targets = pool[nearest], pool[ranks]
    near_noise = np.where(nearest < ranks[:, None], noise[near], 1e9)
    table = np.column_stack([values - features @ prior[0], features * prior[1]])

    def evaluate(kernel: Kernel) -> tuple[float, Fit]:
        scaled = kernel.scaled(points)
        weights, left = _kriging(kernel, scaled[targets], scaled[near], near_noise)
        variance = kernel.amplitude**2 * left + kernel.nugget**2 + noise[targets]
        errors = table[targets] - np.einsum("nk,nkf->nf", weights, table[near])
        products = errors.T @ (errors / variance[:, None])
        covariance = np.linalg.inv(products[1:, 1:] + np.eye(len(prior[0])))
        shift = covariance @ products[0, 1:]
        cost = products[0, 0] - shift @ products[0, 1:] + np.log(variance).sum()
        cost += (np.log(np.divide(kernel, Kernel())) ** 2 / _PRIOR_STD**2).sum()
        cost -= np.linalg.slogdet(covariance)[1]
        coefficients = prior[0] + prior[1] * shift
        return cost, Fit(kernel, coefficients, covariance * np.outer(prior[1], prior[1]))

    # Amplitude and length trade off along a ridge, which the last direction follows.
    directions = [*np.eye(4), np.array([0.5, 1.0, 1.0, 0.0])]
    if np.ptp(points[:, 2]) < 5:
        del directions[2]
    lowest, best = evaluate(start)
    for step in steps:
        for direction in directions:
            for factor in (step, 1 / step):
                cost, trial = evaluate(Kernel(*best.kernel * factor**direction))
                if cost < lowest:
                    lowest, best = cost, trial
                    break
    return best
