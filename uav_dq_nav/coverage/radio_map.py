"""The radio map: link margin = weight × trend + a Gaussian process.

It works on a warped margin that is linear near the threshold and logarithmic far from it, since
only the sign decides an outage and strong signal is far rougher than weak signal.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import cholesky
from scipy.spatial import cKDTree
from scipy.special import ndtr

from uav_dq_nav.coverage import gaussian_process
from uav_dq_nav.coverage.cell_levels import cell_levels
from uav_dq_nav.coverage.changes import ChangeDetector
from uav_dq_nav.coverage.gaussian_process import NEIGHBOURS, Fit, GaussianProcess, Kernel
from uav_dq_nav.coverage.margins import Margins
from uav_dq_nav.coverage.measurements import Measurements, places_of
from uav_dq_nav.coverage.raster import Raster
from uav_dq_nav.coverage.records import Floats, Integers, Records
from uav_dq_nav.coverage.trend import MEMBERS, Trend
from uav_dq_nav.scenario.settings import Settings

_LINEAR = 3.0  # dB either side of the threshold
_USUAL_MARGIN = 1.5  # dB, where nothing is known
# The means and standard deviations of: an offset in dB, the trend's weight, and dB for each
# e-fold of height. Higher up, more cells interfere (3GPP TR 36.777).
_PRIOR = np.array([0.0, 1.0, -3.6]), np.array([0.7, 0.1, 1.5])
_FAR, _FAR_STD = 200.0, 2.0  # m and dB: measurements say little of ground this far away
_DAY, _LIFETIME, _OLD_STD = 86_400.0, 180.0, 3.0  # s; days and dB: nor of times this far away
_ROUGH, _SMOOTH = 2.0, 0.05  # dB: the least amplitude where the trend fails, and anywhere
_NOTCH = 0.15  # dB that the map may be too high by where two cells meet
_GROWTH, _MOST_BETWEEN_FITS = 1.04, 60  # of the records, after which the model is fitted again


class Prediction(NamedTuple):
    level: Floats  # dB or dBm
    std: Floats  # of the local mean
    p_covered: Floats
    reading_std: Floats  # of one reading


class Neighbours(NamedTuple):
    """What the Gaussian process needs for some points, apart from the measured values."""

    rows: Integers  # of `Margins`
    weights: Floats
    unexplained: Floats  # the share of the prior variance that is left
    doubt: Floats  # variance for the distance to the measurements, and for their age


class RadioMap:
    def __init__(
        self,
        settings: Settings,
        measurements: Measurements,
        seed: int = 0,
        date: float | None = None,
    ) -> None:
        """`date` is the present one, for the measurements' age; by default the newest one's."""
        self.measurements, self._settings = measurements, settings
        self.fits = 0  # how often the model has been fitted
        self._trend, self._raster = Trend(seed), Raster(settings.area)
        self._margins = Margins(settings.link, measurements.size)
        self.changes = 0  # how often measurements were set aside, as of a cell that has changed
        self._fit = Fit(Kernel(), _PRIOR[0], np.diag(_PRIOR[1] ** 2))
        self.reload(measurements.records["date"].max(initial=0.0) if date is None else date, 12)

    def reload(self, date: float, effort: int = 1) -> None:
        """Read all the records again, as on this date."""
        self._date, self._read = date, 0
        self._detector = ChangeDetector(self._settings.link.quantity, date)
        self._margins.clear()
        self._read_new()
        self._refit(effort)

    def update(self) -> Floats:
        """Learn from the records that were added since the last call, and return their places."""
        if self._read == len(self.measurements.records):
            return np.zeros((0, 3))
        new = self.measurements.records[self._read :]
        if self._notice_changes(new):
            self.changes += 1
            self.reload(self._date, 3)
            return places_of(new)
        self._read_new()
        if self._read >= min(self._fitted * _GROWTH + 1, self._fitted + _MOST_BETWEEN_FITS):
            self._refit(1)
        else:
            self._condition()
        return places_of(new)

    def predict(self, points: Floats) -> Prediction:
        """At `points[n, 3]`."""
        parts = np.array_split(points, 1 + len(points) // 1000)
        count = NEIGHBOURS * (4 if len(points) < 5000 else 2)  # more than a flight has time for
        mean, std, _ = np.hstack(
            [self.margin(self.prior(p), self.neighbours(p, count)) for p in parts]
        )
        low, middle, high = (self._unwarped(mean + k * math.sqrt(3) * std) for k in (-1, 0, 1))
        level = (low + 4 * middle + high) / 6  # Gauss-Hermite quadrature
        spread = (high - low) / (2 * math.sqrt(3))
        nugget = self._fit.kernel.nugget * np.cosh(mean / self._linear)
        reading = np.sqrt(spread**2 + nugget**2 + self.noise**2)
        return Prediction(level + self._settings.link.threshold, spread, ndtr(mean / std), reading)

    def sample_along(self, points: Floats, count: int, rng: np.random.Generator) -> Floats:
        """`[count, n]`: joint samples of the level at `points[n, 3]`."""
        normals = rng.standard_normal((len(points) + self.SHARED_ERRORS, count))
        return (
            self._unwarped(self.sample_margins(points, normals)).T + self._settings.link.threshold
        )

    def distance_to_measurement(self, points: Floats) -> Floats:
        if not len(self._margins.rows):
            return np.full(len(points), math.inf)
        return cKDTree(self._margins.points).query(points)[0]

    # The rest is for the learner and the safety rule, in warped dB over the threshold.

    SHARED_ERRORS = MEMBERS + len(_PRIOR[0]) + 1

    @property
    def is_in_doubt(self) -> bool:
        """Whether the last reports belie earlier ones, though not yet beyond chance."""
        return self._detector.suspects_a_change or self.fall > max(self.noise, _NOTCH)

    @property
    def fall(self) -> float:
        """By how much the last reports show the link to be weaker than the map."""
        return self._detector.fall

    def sample_margins(self, points: Floats, normals: NDArray) -> Floats:
        """`[n, samples]`, from standard `normals[SHARED_ERRORS + n or more, samples]`."""
        near, weights, correlation = self._process.joint(points)
        mean, *errors = (self.prior(points) + weights @ self._residuals[self._rows[near]]).T
        shared = np.column_stack([*errors, np.sqrt(self._doubt(points, near[None]))])
        root = cholesky(correlation + 1e-5 * np.eye(len(points)), lower=True, check_finite=False)
        factors = np.hstack([shared, self._kernel.amplitude * root]).astype(normals.dtype)
        return mean[:, None].astype(normals.dtype) + factors @ normals[: factors.shape[1]]

    def prior(self, points: Floats) -> Floats:
        """`[n, 1 + k]`: the mean before the Gaussian process, and its k independent errors."""
        members = self._raster.at(points)
        trend = members.mean(axis=1)
        features = self._features(points, trend)
        spread = (members - trend[:, None]) * self._fit.coefficients[1] / math.sqrt(5)
        mean = _USUAL_MARGIN + features @ self._fit.coefficients
        return np.column_stack([mean, spread, features @ self._coefficient_errors])

    def neighbours(self, points: Floats, count: int = NEIGHBOURS) -> Neighbours:
        near, weights, unexplained = self._process.weights(points, count)
        return Neighbours(self._rows[near], weights, unexplained, self._doubt(points, near))

    def margin(self, prior: Floats, near: Neighbours) -> tuple[Floats, Floats, Floats]:
        """The mean, its standard deviation, and the trend's part of that."""
        rows = self._residuals.take(near.rows, axis=0)
        corrected = prior + (near.weights[:, None].astype(np.float32) @ rows)[:, 0]
        variance = self._kernel.amplitude**2 * near.unexplained + near.doubt
        trend, rest = (np.einsum("nk,nk->n", e, e) for e in np.hsplit(corrected[:, 1:], [MEMBERS]))
        return corrected[:, 0], np.sqrt(variance + trend + rest), np.sqrt(trend)

    def _doubt(self, points: Floats, near: Integers) -> Floats:
        squares = ((self._points[near] - points[:, None]) ** 2).sum(axis=-1)
        far = -np.expm1(-squares / _FAR**2) * self._far_variance
        return (far + (1 - self._freshness[near]) * _OLD_STD**2).min(axis=1)

    def _features(self, points: Floats, trend: Floats) -> Floats:
        height = np.log(points[:, 2].clip(min=5) / self._settings.mission.heights[0])
        return np.column_stack([np.ones(len(points)), trend - _USUAL_MARGIN, height])

    def _warped(self, margin: Floats) -> Floats:
        return self._linear * np.arcsinh(margin / self._linear)

    def _unwarped(self, margin: Floats) -> Floats:
        return self._linear * np.sinh(margin / self._linear)

    def _weights(self, records: Records) -> Floats:
        """By age in whole days, so that a seeded run does not depend on the time of day."""
        return np.exp(-np.floor((self._date - records["date"]) / _DAY).clip(0, 3000) / _LIFETIME)

    def _valid_since(self) -> Floats:
        """For each cell's index, and then for -1, the date from which records of it hold."""
        measurements = self.measurements
        dates = [measurements.changed.get(name, -math.inf) for name in measurements.stations]
        since = np.array([*dates, -math.inf])
        if measurements.changed:  # under any of the cell's names
            identities = measurements.cell_identities()
            np.maximum.at(since, identities, since.copy())
            since = since[identities]
        return since

    def _read_new(self) -> None:
        new, self._read = self.measurements.records[self._read :], len(self.measurements.records)
        is_valid = new["date"] >= self._valid_since()[new["serving"]]
        self._margins.add(new, self._weights(new) * is_valid)

    def _notice_changes(self, new: Records) -> bool:
        new, measurements = new[-10:], self.measurements
        places, old = places_of(new), measurements.records[: self._read]
        mean, std, _ = self.margin(self.prior(places), self.neighbours(places))
        errors = self._warped(self._margins.of(new)) - mean
        variance = std**2 + self.noise**2 + self._kernel.nugget**2
        misses = np.column_stack([np.nan_to_num(errors), variance])
        cell_std = math.hypot(1.4 * self.noise, self._trend.misfit)
        found = self._detector.check(new, old, self._valid_since(), misses, cell_std)
        measurements.changed.update({measurements.stations[c]: date for c, date in found.items()})
        return bool(found)

    def _refit(self, effort: int) -> None:
        margins, records = self._margins, self.measurements.records
        self._fitted, self.fits, self.noise = self._read, self.fits + 1, margins.noise
        self._linear = max(_LINEAR, 3 * self.noise)
        quantity = self._settings.link.quantity
        since, identities = self._valid_since(), self.measurements.cell_identities()
        cells = cell_levels(
            records, self._weights(records), identities, since, quantity, self.noise
        )
        self._trend.improve(cells, effort + 1)
        # RSRP tells the SINR only as far as noise, and not interference, limits the link.
        trust = 0.0 if cells is None else 1 / (1 + cells.mismatch * (self._trend.misfit**2 + 0.3))
        self._raster.values = levels = self._trend.levels(self._raster.points).T
        self._far_variance = _FAR_STD**2
        if len(margins.rows):
            offsets = margins.margin[:, None] - self._raster.at(margins.points)
            offset = np.average(offsets, axis=0, weights=1 / (self._linear**2 + margins.margin**2))
            self._raster.values = self._warped(levels + offset)
            values, noise = self._observations()
            trend = self._raster.at(margins.points).mean(axis=1)
            self._fit = gaussian_process.fit(
                self._fit.kernel,
                margins.points,
                values - _USUAL_MARGIN,
                noise,
                self._features(margins.points, trend),
                (_PRIOR[0] * (1, trust, 1), _PRIOR[1] * (1, trust + 0.1, 1)),
                [1.5] * (effort // 2) + [1.15 if self.fits % 2 else 1.4],
            )
            # A trend that explains what was measured is believed far away too.
            explained = self._fit.coefficients[1] ** 2 * trend.var()
            self._far_variance /= 1 + explained / self._fit.kernel.amplitude**2
        # Where the trend fails, smooth ground so far is no promise of smooth ground ahead.
        kernel = self._fit.kernel
        least = max(_ROUGH * (1 - trust), _SMOOTH)
        self._kernel = kernel._replace(amplitude=max(kernel.amplitude, least))
        self._coefficient_errors = np.linalg.cholesky(self._fit.covariance)
        self._condition()

    def _observations(self) -> tuple[Floats, Floats]:
        margin = self._margins.margin
        slope_squared = 1 / (1 + (margin / self._linear) ** 2)
        return self._warped(margin), slope_squared * self.noise**2 / self._margins.count

    def _condition(self) -> None:
        margins = self._margins
        self._residuals = np.zeros((margins.capacity, self.SHARED_ERRORS), np.float32)
        if len(margins.rows):
            values, noise = self._observations()
            self._rows, self._points = margins.rows, margins.points
            self._freshness = margins.freshness
            # The process corrects each of the prior's errors as it corrects its mean.
            self._residuals[self._rows] = -self.prior(self._points)
            self._residuals[self._rows, 0] += values
        else:  # one bin that says nothing, so that the empty map is no special case elsewhere
            self._rows, self._points = np.zeros(1, int), np.full((1, 3), 1e7)
            self._freshness, noise = np.ones(1), np.ones(1)
        self._process = GaussianProcess(self._kernel, self._points, noise)
