"""An ensemble of path-loss laws, fitted to every station's reports at once.

The stations' positions are unknown, and they share one free-form curve of level against distance.
The first law is the best fit. Each other is fitted to the data and the prior with their own noise
added (randomised maximum likelihood), so the laws disagree about as much as the data allow.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from uav_dq_nav.compiled import compiled, inlined
from uav_dq_nav.learning import path_loss_fit as fit
from uav_dq_nav.learning.measurements import Measurements
from uav_dq_nav.learning.places import Places, most_heard, sample_places
from uav_dq_nav.scenario.settings import Settings

LAWS = 9
_FREE_SPACE_SLOPE = -20 / math.log(10)  # dB for each unit of log distance
_LEAST_MISFIT = 0.005  # dB
_BLURRED = 0.025  # dB of misfit; more than binning leaves on a clean channel
_CONTRADICTED = 4.0  # misfits; at 2, the laws that are left can all agree on a false minimum
_NOISY = 1.0  # dB of misfit
_SHADOWED = 1.5  # past this misfit, the same few stations in every report may be only the nearest
_WORST_MISFIT = 6.0
_LEAST_HEARING_RANGE = 250.0  # metres
_STATION_SPREAD = 600.0  # metres
_RELOCATIONS = 12  # stations tried on other bearings, for each law in each round
_SHARED = 0.6  # of the shadowing's variance, between places that crowd together
_CURVE_POINTS = 1024


class Laws(NamedTuple):
    """The ensemble in the form that prediction needs."""

    stations: NDArray[np.float64]  # [laws, stations, 3]: x, y, offset
    curves: NDArray[np.float64]  # [laws, n]: level at ground distance `spacing * n`
    spacing: float
    softness: float  # dB; shadowing lifts the best of two stations above the better mean

    @property
    def work(self) -> float:
        """Rough microseconds for a point."""
        return (10 + self.stations.shape[1]) / 50

    def best_levels(self, points: NDArray[np.float64]) -> NDArray[np.float64]:
        """[laws, points]: the best station's level by each law."""
        return _best_levels(self, points)

    def least_levels(self, x: float, y: float) -> NDArray[np.float64]:
        """Each station's level by the law that expects least of it."""
        offsets = self.stations[:, :, :2] - (x, y)
        along = np.hypot(offsets[:, :, 0], offsets[:, :, 1]) / self.spacing
        nearest = np.minimum(along.round().astype(int), _CURVE_POINTS - 1)
        levels = np.take_along_axis(self.curves, nearest, axis=1) + self.stations[:, :, 2]
        return np.asarray(levels.min(axis=0))

    def error_scale(self, points: NDArray[np.float64]) -> NDArray[np.float64]:
        """This law is as good in one place as in another."""
        return np.ones(len(points))


class PathLoss:
    def __init__(self, settings: Settings, measurements: Measurements, seed: int) -> None:
        self._measurements, self._quantity = measurements, settings.link.quantity
        self._rng = np.random.default_rng([seed, 1])
        self._noise = self._rng.standard_normal(65_537)
        self._height = max(0.75 * settings.mission.altitude, 10.0)
        low, high = np.reshape(settings.area, (2, 2))
        # A station is expected within the area, and not very far from where it is heard best.
        inset = np.minimum((high - low) / 2, 500.0)
        self._middle = (low + inset, high - inset)
        reach = 2 * min(max(*(high - low), 800.0), 3000.0)
        self._distances = np.linspace(0, reach, _CURVE_POINTS)
        self._knots = math.ceil(math.log(1.2 * reach / self._height + 2) / fit.KNOT_SPACING) + 3
        along = fit.KNOT_SPACING * (np.arange(self._knots) - 1)
        self._plain_curve = _FREE_SPACE_SLOPE * along
        # Steep rays are in line of sight and lose what free space does; flat ones may lose more.
        obstructed = 1 / (1 + np.exp(-(along - 1.9) / 0.35))
        self._plain_curve -= 8 * obstructed
        bends = np.exp(-0.5 * ((along - along[:, None]) / 0.4) ** 2)
        size = 0.3 + 4 * obstructed
        covariance = 30.0**2 + np.outer(along, along) + np.outer(size, size) * bends
        covariance += 5.0**2 * np.outer(obstructed, obstructed) + 0.01**2 * np.eye(len(along))
        self._curve_precision = np.linalg.inv(covariance)
        self._curve_noise = np.linalg.cholesky(covariance)
        self._damping = np.full(LAWS, 1e-2)
        self._laws = np.zeros((LAWS, self._knots))
        self._next_relocation = 0
        self.numbers = np.zeros(0, np.int64)  # of the stations, in the laws' order
        self.misfit = 3.0  # dB by which a station's local mean strays from the law
        self.hearing_range = math.inf  # an unheard station is at least this far from the track
        self.is_credible = self.hears_interference = False
        self._top_level = 0.0  # that the prior expects right over a station
        self.laws = self._published()

    @property
    def is_noisy(self) -> bool:
        """If not, a few reports seem to pin a law down, and only the laws' quarrel keeps the map
        modest. So they are then left to disagree."""
        return self.misfit > _NOISY or self._measurements.fading[self._quantity].blurs_readings

    def improve(self) -> Iterator[int]:
        """One round of fitting. Yields the work done, in rough microseconds."""
        bins, fading = (
            self._measurements.bins[self._quantity],
            self._measurements.fading[self._quantity],
        )
        numbers = most_heard(bins, self._measurements.dark)
        if len(numbers) == 0:
            return
        places = sample_places(bins, numbers, fading.blurs_readings)
        heard = places.share.any(axis=1)
        if not heard.any():
            return
        numbers = numbers[heard]
        places = places._replace(share=places.share[heard], level=places.level[heard])
        laws, new = self._carried_over(numbers, places)
        in_turn = (self._next_relocation + np.arange(_RELOCATIONS)) % len(numbers)
        self._next_relocation += _RELOCATIONS
        fading_variance = fading.variance
        plain = self._problem(places, self.misfit, fading_variance)
        eager = self._problem(places, max(self.misfit / 30, _LEAST_MISFIT), fading_variance)
        steps = min(max(4000 // places.level.size, 2), 8 if fading_variance < 0.01 else 2)
        yield 2000 + len(bins) + places.level.size // 10
        for member, law in enumerate(laws):
            problem = self._perturbed(plain, places, numbers, member) if member else eager
            if member and self.is_noisy and not len(new):
                self._challenge(problem, law, laws[0].copy(), member)
            moved = np.union1d(new, in_turn)
            for station in moved:
                fit.relocate(problem, law, station, self._rng.random())
            self._damping[member] = fit.descend(
                problem, law, self._damping[member], steps * (1 if member else 3)
            )
            relocating = len(moved) * (100 + len(places.x))
            yield (relocating + 4 * places.level.size) // 5 + len(law) ** 3 // 4000
        self._select(eager, plain, laws)
        if self.is_credible and self.misfit > _BLURRED and not self.is_noisy:
            self._replace_contradicted(plain, places, laws)
        self._laws, self.numbers = laws, numbers
        self._measure_misfit(plain, places, fading_variance)
        self.laws = self._published()
        self._judge(places)
        yield places.level.size // 3

    def _challenge(
        self,
        problem: fit.Problem,
        law: NDArray[np.float64],
        best: NDArray[np.float64],
        member: int,
    ) -> None:
        """A law that is stuck in a false minimum loses to the best one even on its own data."""
        if member % 4 == self._next_relocation // _RELOCATIONS % 4:
            fit.descend(problem, best, 1e-4, 3)
        if fit.loss_of(problem, best) < fit.loss_of(problem, law):
            law[:] = best

    def _carried_over(
        self, numbers: NDArray[np.int64], places: Places
    ) -> tuple[NDArray[np.float64], NDArray[np.int64]]:
        """The laws for these stations, and which of them are new."""
        known = np.isin(numbers, self.numbers)
        stations = np.zeros((LAWS, len(numbers), 3))
        stations[:, :, :2] = self._middle[1] + 10 * _STATION_SPREAD  # until `relocate` finds better
        before = self._laws[:, self._knots :].reshape(LAWS, -1, 3)
        stations[:, known] = before[:, np.searchsorted(self.numbers, numbers[known])]
        curves = self._laws[:, : self._knots]
        if not known.any():
            self._top_level = places.level[places.share > 0].max() + 3
            curves = np.tile(self._plain_curve + self._top_level, (LAWS, 1))
        return np.hstack([curves, stations.reshape(LAWS, -1)]), np.flatnonzero(~known)

    def _problem(self, places: Places, misfit: float, fading_variance: float) -> fit.Problem:
        shared = _SHARED if misfit > _NOISY else 1.0
        variance = shared * misfit**2 * places.crowding + fading_variance / places.reports
        # A station heard in part of a place was not heard at its middle.
        partial = (places.share > 0) & (places.share < 0.999)
        weight = 1 / (variance + 0.2**2 * partial)
        loudest = np.where(places.share > 0, places.level, -np.inf).argmax(axis=1)
        stations = np.zeros((len(weight), 3))
        stations[:, :2] = np.clip(np.column_stack([places.x, places.y])[loudest], *self._middle)
        offset_std = max(0.3 * misfit, 0.05)
        return fit.Problem(
            self._height,
            places.x,
            places.y,
            places.level,
            weight * places.share,
            np.tile(places.floor, (len(weight), 1)),
            weight * np.where(places.share < 0.999, 1 - places.share, 0.0),
            math.sqrt(misfit**2 + fading_variance),
            np.append(self._plain_curve + self._top_level, stations),
            self._curve_precision,
            np.array([_STATION_SPREAD, _STATION_SPREAD, offset_std]) ** -2.0,
        )

    def _perturbed(
        self, plain: fit.Problem, places: Places, numbers: NDArray[np.int64], member: int
    ) -> fit.Problem:
        """The noise is looked up by place and station, so that it stays from round to round."""

        def noise(index: NDArray[np.int64]) -> NDArray[np.float64]:
            return np.asarray(self._noise.take((index + 7919 * member) % len(self._noise)))

        weight = plain.heard_weight + plain.unheard_weight
        shake = noise(31 * places.key + 12_289 * numbers[:, None]) / np.sqrt(weight)
        stations = noise(3 * numbers[:, None] + np.arange(3) + 100) / plain.station_precision**0.5
        curve = self._curve_noise @ noise(np.arange(self._knots))
        return plain._replace(
            level=plain.level + shake,
            floor=plain.floor + shake,
            prior=plain.prior + np.append(curve, stations),
        )

    def _select(self, eager: fit.Problem, plain: fit.Problem, laws: NDArray[np.float64]) -> None:
        """Put the best law first, and restart from it any that is stuck far behind."""
        laws[0] = min(laws, key=lambda law: fit.loss_of(eager, law))
        losses = np.array([fit.loss_of(plain, law) for law in laws])
        # Noise alone makes a law worse by about one for each parameter.
        stuck = np.flatnonzero(losses > 1.3 * losses.min() + 4 * laws.shape[1])
        laws[stuck[stuck > 0]] = laws[losses.argmin()]

    def _replace_contradicted(
        self, plain: fit.Problem, places: Places, laws: NDArray[np.float64]
    ) -> None:
        """A noisy pose blurs the loss, so `_select` passes a law that misses where it matters:
        the best level, at places that were measured."""
        heard = np.where(places.share > 0, places.level, -np.inf).max(axis=0)
        misses = np.array(
            [abs(fit.station_levels(plain, law).max(axis=0) - heard).max() for law in laws]
        )
        laws[misses > misses.min() + _CONTRADICTED * self.misfit] = laws[misses.argmin()]

    def _measure_misfit(self, plain: fit.Problem, places: Places, fading_variance: float) -> None:
        errors = fit.station_levels(plain, self._laws[0]) - places.level
        noise = fading_variance / places.reports
        weight = places.share**2 / (self.misfit**2 + noise) ** 2
        excess = np.sum(weight * (errors**2 - noise)) / weight.sum()
        # Fading alone leaves an excess of about this size, which is no sign of shadowing.
        chance = math.sqrt(2 * np.sum((weight * noise) ** 2)) / weight.sum()
        # A law fitted to a short track has absorbed much of the shadowing along it.
        independent = np.sum(places.share / places.crowding)
        overfit = 1 + 3 * len(self.numbers) / independent
        self.misfit = math.sqrt(max((excess - 2 * chance) * overfit, _LEAST_MISFIT**2))

    def _judge(self, places: Places) -> None:
        under = self.laws.curves[0] < np.median(places.floor)
        # One name may be the serving cell's, or stand for the best of many.
        all_reported = places.share.min() > 0.999 and len(self.numbers) > 1
        self.hearing_range = math.inf
        if under.any() and not (all_reported and self.misfit < _SHADOWED):
            self.hearing_range = max(self._distances[under.argmax()], _LEAST_HEARING_RANGE)
        # Where only the serving cell is reported, too many laws fit the reports.
        is_informed = all_reported or places.share.sum(axis=0).mean() > 1.9
        # With interference, a station's SINR depends on all the others, and obeys no law of its
        # own. It shows in the stations' shares of the received power, which add up to one.
        shares = np.sum(places.share / (1 + 10 ** (-places.level / 10)), axis=0)
        adds_up = bool(np.median(shares) > 0.6 and shares.max() < 1.05)
        is_interference = self._quantity == "sinr_db" and adds_up
        self.hears_interference = bool(is_informed and is_interference)
        self.is_credible = bool(is_informed and not is_interference and self.misfit < _WORST_MISFIT)

    def _published(self) -> Laws:
        return Laws(
            np.ascontiguousarray(self._laws[:, self._knots :]).reshape(LAWS, -1, 3),
            np.array(
                [
                    fit.curve_levels(law, self._knots, self._height, self._distances)
                    for law in self._laws
                ]
            ),
            float(self._distances[1]),
            0.8 * min(self.misfit, 4.0),
        )


@inlined
def station_level(laws: Laws, law: int, station: int, x: float, y: float) -> float:
    dx, dy = x - laws.stations[law, station, 0], y - laws.stations[law, station, 1]
    along = min(math.sqrt(dx * dx + dy * dy) / laws.spacing, _CURVE_POINTS - 1.001)
    below = int(along)
    rise = laws.curves[law, below + 1] - laws.curves[law, below]
    return float(laws.curves[law, below] + (along - below) * rise + laws.stations[law, station, 2])


@compiled
def _best_levels(laws: Laws, points: NDArray[np.float64]) -> NDArray[np.float64]:
    xs, ys = points[:, 0].copy(), points[:, 1].copy()
    best = np.full((LAWS, len(xs)), -1e3)
    nearest, next_nearest = np.empty(len(xs)), np.empty(len(xs))
    count = laws.stations.shape[1]
    for law in range(LAWS if count else 0):
        # With one curve for all, only the two nearest can matter. A station's number rides in
        # the fraction of its squared distance, which lets this loop use vector instructions.
        nearest[:] = next_nearest[:] = 1e14
        for station in range(count):
            x, y = laws.stations[law, station, 0], laws.stations[law, station, 1]
            for p in range(len(xs)):
                key = np.floor(min((xs[p] - x) ** 2 + (ys[p] - y) ** 2, 1e12)) + station / 1024
                next_nearest[p] = min(next_nearest[p], max(nearest[p], key))
                nearest[p] = min(nearest[p], key)
        for p in range(len(xs)):
            one = station_level(laws, law, int(nearest[p] * 1024) & 1023, xs[p], ys[p])
            other = station_level(laws, law, int(next_nearest[p] * 1024) & 1023, xs[p], ys[p])
            # Close to softness * log(1 + exp(-lead / softness)), and far cheaper.
            nearness = max(1 - abs(one - other) / (4 * laws.softness), 0.0) * (count > 1)
            best[law, p] = max(one, other) + 0.7 * laws.softness * nearness**3
    return best
