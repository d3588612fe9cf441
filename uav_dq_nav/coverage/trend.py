"""The trend: an ensemble of fits of each cell's level against the log of the distance to its mast.

All cells share one multi-slope curve; each has its own position and offset. The first member fits
the data as they are, and the others fit data and priors with noise added (randomised maximum
likelihood), so their spread is the uncertainty. Heights are left to the Gaussian process.
"""

from __future__ import annotations

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import ndtri

from uav_dq_nav.coverage.cell_levels import MAX_CELLS, MAX_PLACES, CellLevels
from uav_dq_nav.coverage.records import Floats, Integers

MEMBERS = 9
_KNOTS = 20
_NEAREST, _FURTHEST = 50.0, 5000.0  # m; the curve's range. No mast is nearer than the first
_KNOT_STEP = np.log(_FURTHEST / _NEAREST) / (_KNOTS - 1)
_SLOPE, _SLOPE_STD = -24.0, 12.0  # dB a decade: between free space and a cluttered path
_BEND_STD = 0.7  # dB, of the curve's second differences
_OFFSET_STD = 0.4  # dB, at least
_MAST_STD = 600.0  # m, about the place where the cell was strongest
_CORRELATION = 3.0  # places that share one error, since shadowing is correlated
_DISTANCES = np.sqrt(np.maximum(_NEAREST**2 * np.expm1(2 * _KNOT_STEP * np.arange(_KNOTS)), 0))


def _on_curve(curve: Floats, squares: Floats) -> tuple[Floats, Floats, Integers, Floats]:
    """At `squares[member, ...]` of distances: the level, its step, the knot, the share past it."""
    along = np.log1p(squares / _NEAREST**2) / (2 * _KNOT_STEP)
    knot = np.minimum(along.astype(int), _KNOTS - 2)
    share = along - knot
    knot += _KNOTS * np.arange(len(curve)).reshape(-1, *[1] * (squares.ndim - 1))
    low = curve.take(knot)
    step = curve.take(knot + 1) - low
    return low + step * share, step, knot, share


class Trend:
    def __init__(self, seed: int) -> None:
        self._rng = rng = np.random.default_rng(seed)
        is_perturbed = (np.arange(MEMBERS) > 0)[:, None]
        self._data_noise = rng.normal(size=(MEMBERS, MAX_CELLS, MAX_PLACES)) * is_perturbed[:, None]
        self._prior_noise = rng.normal(size=(MEMBERS, MAX_CELLS, 3)) * is_perturbed[:, None]
        step = _KNOT_STEP / np.log(10)
        slopes = np.diff(np.eye(_KNOTS), axis=0) / (step * _SLOPE_STD)
        self._curve_prior = np.vstack([slopes, np.diff(np.eye(_KNOTS), 2, axis=0) / _BEND_STD])
        self._line = _SLOPE * step * np.arange(_KNOTS)
        noise = rng.normal(size=(MEMBERS, len(self._curve_prior))) * is_perturbed
        self._curve_targets = self._curve_prior @ self._line + noise
        self._data: CellLevels | None = None
        self._curve = np.tile(self._line, (MEMBERS, 1))
        self._masts = np.zeros((MEMBERS, 0, 3))  # x, y and offset
        self._offset_std = _OFFSET_STD  # dB
        self.misfit = 3.0  # dB

    def levels(self, points: Floats) -> Floats:
        """`[member, n]`: the best cell's level at `points[n, 2]`, heard so far or not."""
        data = self._data
        if data is None:
            return np.zeros((MEMBERS, len(points)))
        best = np.empty((MEMBERS, len(points)))
        # An unheard mast is weaker than the weakest cell of each report, so no nearer than that.
        falling = np.minimum.accumulate(self._curve[0])[::-1]
        reach, usual = np.interp([data.weakest, data.strongest], falling, _DISTANCES[::-1])
        clear = (reach[::2] - cdist(points, data.places[::2])).max(axis=1).clip(min=0)
        beyond = np.median(usual) * np.exp(
            0.4 + 0.6 * ndtri((np.arange(MEMBERS) * 4 + 4.5) % 9 / 9)
        )
        for member, (curve, masts) in enumerate(zip(self._curve, self._masts, strict=True)):
            # The offset scales the distance, so that only the best cell's level is computed.
            squares = cdist(points, masts[:, :2], "sqeuclidean")
            cell = ((squares + _NEAREST**2) * 10 ** (2 * masts[:, 2] / _SLOPE)).argmin(axis=1)
            both = np.array(
                [[squares[np.arange(len(points)), cell], (clear + beyond[member]) ** 2]]
            )
            heard, unheard = _on_curve(curve[None], both)[0][0]
            best[member] = np.maximum(heard + masts[cell, 2], unheard)
        return best

    def improve(self, data: CellLevels | None, rounds: int) -> None:
        """Fit on from the present state. Each round also tries a new place for each mast."""
        before, self._data = self._data, data
        if data is None:
            return
        self._centres = data.places[np.where(data.is_heard, data.level, -np.inf).argmax(axis=1)]
        if before is None:
            self._curve = np.tile(self._line + data.strongest.mean() - self._line[5], (MEMBERS, 1))
        masts = self._proposals(data)
        for old, cell in enumerate(() if before is None else before.cells):
            masts[:, data.cells == cell] = self._masts[:, old, None]
        self._masts = masts
        for _ in range(rounds):
            self._draw_targets(data)
            borrowed = self._masts[self._rng.permutation(MEMBERS)]
            is_new = self._rng.random((*borrowed.shape[:2], 1)) < 0.7
            rivals = np.where(is_new, self._proposals(data), borrowed)
            for _ in range(3):
                rivals = self._step(data, rivals, with_curve=False)[0]
            is_better = self._costs(data, rivals) < self._costs(data, self._masts)
            self._masts = np.where(is_better[..., None], rivals, self._masts)
            for _ in range(3):
                self._masts, self._curve = self._step(data, self._masts, with_curve=True)
            self._restart_stuck(data)
            self._fit_errors(data)

    def _restart_stuck(self, data: CellLevels) -> None:
        """A member that fits far worse than the others starts again from the best of them."""
        costs = self._costs(data, self._masts).sum(axis=1)
        costs[0] += data.is_heard.sum()  # what the added noise costs the others
        is_stuck, best = costs > 1.5 * costs[1:].min() + 30, costs.argmin()
        self._masts[is_stuck], self._curve[is_stuck] = self._masts[best], self._curve[best]

    def _draw_targets(self, data: CellLevels) -> None:
        cells, places = data.level.shape
        self._std = np.sqrt(_CORRELATION * self.misfit**2 + data.noise)
        self._targets = (
            data.level + self._std * self._data_noise[:, :cells, :places] * data.is_heard
        )
        self._mast_std = np.array([_MAST_STD, _MAST_STD, self._offset_std])
        centres = np.column_stack([self._centres, np.zeros(cells)])
        self._mast_targets = centres + self._mast_std * self._prior_noise[:, :cells]

    def _proposals(self, data: CellLevels) -> Floats:
        """Masts in a random direction, as far away as each cell's strongest level says."""
        peaks = np.where(data.is_heard, data.level, -np.inf).max(axis=1)
        falling = np.minimum.accumulate(self._curve[0])[::-1]
        distance = np.interp(peaks, falling, _DISTANCES[::-1]).clip(min=20)
        offsets = distance * np.exp(2j * np.pi * self._rng.random((MEMBERS, len(peaks))))
        x, y = self._centres.T
        return np.stack([x + offsets.real, y + offsets.imag, np.zeros(offsets.shape)], axis=-1)

    def _errors(
        self, data: CellLevels, masts: Floats, curve: Floats
    ) -> tuple[Floats, Floats, Integers, Floats]:
        """In standard deviations. An unheard cell errs only where it is too strong."""
        east, north = (masts[..., axis, None] - data.places[:, axis] for axis in (0, 1))
        squares = east**2 + north**2
        level, step, knot, share = _on_curve(curve, squares)
        errors = (self._targets - level - masts[..., 2:]) / self._std
        scale = (data.is_heard | (errors < 0)) * data.is_known / self._std
        slope = scale * step / (_KNOT_STEP * (squares + _NEAREST**2))
        return errors * (scale > 0), np.stack([slope * east, slope * north, scale], 2), knot, share

    def _costs(self, data: CellLevels, masts: Floats) -> Floats:
        priors = (((masts - self._mast_targets) / self._mast_std) ** 2).sum(axis=-1)
        return (self._errors(data, masts, self._curve)[0] ** 2).sum(axis=-1) + priors

    def _step(self, data: CellLevels, masts: Floats, with_curve: bool) -> tuple[Floats, Floats]:
        """One Gauss-Newton step. The masts are eliminated first, by the Schur complement."""
        errors, slopes, knot, share = self._errors(data, masts, self._curve)
        hessian = slopes @ slopes.swapaxes(2, 3)
        # Damping in proportion to the misfit, since the step is only linear near the optimum.
        damping = (errors**2 - 2 * data.is_heard).sum(axis=-1).clip(min=1)[..., None] / np.array(
            [200.0, 200.0, 20.0]
        ) ** 2
        hessian += np.eye(3) * (damping + self._mast_std**-2)[..., None]
        gradient = (slopes @ errors[..., None])[..., 0]
        gradient += (self._mast_targets - masts) / self._mast_std**2
        move, curve = np.linalg.solve(hessian, gradient[..., None]), self._curve
        if with_curve:
            basis = np.zeros((*errors.shape, _KNOTS))
            lower = _KNOTS * np.arange(errors.size) + knot.ravel() % _KNOTS
            basis.ravel()[lower] = (slopes[:, :, 2] * (1 - share)).ravel()
            basis.ravel()[lower + 1] = (slopes[:, :, 2] * share).ravel()
            flat, coupling = basis.reshape(MEMBERS, -1, _KNOTS), slopes @ basis
            reply = np.linalg.solve(hessian, coupling)
            prior = self._curve_prior
            reduced = flat.swapaxes(1, 2) @ flat + prior.T @ prior + 1e-2 * np.eye(_KNOTS)
            reduced -= (coupling.swapaxes(2, 3) @ reply).sum(axis=1)
            pull = flat.swapaxes(1, 2) @ errors.reshape(MEMBERS, -1, 1)
            pull += ((self._curve_targets - curve @ prior.T) @ prior)[..., None]
            change = np.linalg.solve(reduced, pull - (coupling.swapaxes(2, 3) @ move).sum(axis=1))
            move, curve = move - reply @ change[:, None], curve + change[..., 0]
        return masts + move[..., 0], curve

    def _fit_errors(self, data: CellLevels) -> None:
        """Estimate the unperturbed member's misfit, and how much the cells' powers differ."""
        errors = (self._errors(data, self._masts, self._curve)[0][0] * self._std)[data.is_heard]
        # The median of χ²(1) is 0.455. Few places fit too well, so they count for little.
        excess = max(np.median(errors**2) / 0.455 - np.median(data.noise[data.is_heard]), 0.0)
        trust = len(errors) ** 2 / (len(errors) ** 2 + (2.0 * len(data.cells)) ** 2)
        misfit = np.sqrt(excess / trust + (1 - trust) * self.misfit**2)
        self.misfit = max(np.sqrt(misfit * self.misfit), 0.05)
        self._offset_std = np.hypot(self._masts[0, :, 2].std(), _OFFSET_STD)
