"""The radio map: the best station's local mean level anywhere, and how unsure that is.

It is a law of path loss or of sectors, where one fits, plus a Gaussian process on what the law
leaves unexplained. Where no law fits, the process stands alone.
"""

from __future__ import annotations

import math
from collections.abc import Generator, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import cKDTree
from scipy.special import ndtr

from uav_dq_nav.learning.bins import REPORTS
from uav_dq_nav.learning.covariance import PRIORS, Kernel, improve_kernel, prediction_tasks
from uav_dq_nav.learning.distance_table import look_up
from uav_dq_nav.learning.ground import Ground
from uav_dq_nav.learning.kriging import Quadtree, build_quadtree, krige
from uav_dq_nav.learning.measurements import Measurements
from uav_dq_nav.learning.path_loss import LAWS, Laws, PathLoss
from uav_dq_nav.learning.samples import Samples
from uav_dq_nav.learning.sector_law import Masts, SectorLaw
from uav_dq_nav.scenario.settings import Settings

_UNKNOWN_STD = 4.0  # dB, about the threshold, where nothing is known
_STRIDES = (0.7, 0.35, 0.15)
_LAW_BONUS = 60.0  # the score judges near predictions, and a law is also good for far ones
_COLD_ROUNDS = 24
_LEVEL_SPREAD = 4.0  # dB about the threshold: where laws disagree by more, they count for less
_CHUNK = 2000  # bins revised between two pauses


@dataclass(frozen=True)
class Prediction:
    """In dB or dBm, for each of n points."""

    level: NDArray[np.float64]
    std: NDArray[np.float64]  # of the level
    reading_std: NDArray[np.float64]  # of one new reading
    p_covered: NDArray[np.float64]
    law_errors: NDArray[np.float64]  # [k, n]: independent errors, each shared by all the points
    local_std: NDArray[np.float64]  # the rest of `std`, shared only by points near each other
    resampled: NDArray[np.float64]  # level ± this: two maps that the same data could have given
    work: int  # that it took, in rough microseconds


class RadioMap:
    """Follows `measurements` as they grow: `absorb` takes new ones in, `improve` refits."""

    def __init__(self, settings: Settings, measurements: Measurements, seed: int = 0) -> None:
        self.threshold = settings.link.threshold
        self.bins = measurements.bins[settings.link.quantity]
        self.fading = measurements.fading[settings.link.quantity]
        self.path_loss = PathLoss(settings, measurements, seed)
        self.law: PathLoss | SectorLaw | None = None  # the one in use
        self._sectors = SectorLaw(settings, measurements, seed)
        self.kernel = Kernel()
        self.ground = Ground(self.bins)
        self._samples = Samples(settings.link, measurements, self.path_loss)
        self._noise = np.random.default_rng([seed, 2]).standard_normal(4099)
        self._bias_errors = self._noise[: LAWS - 1] / np.linalg.norm(self._noise[: LAWS - 1])
        self._kernels = dict(PRIORS)  # with and without the law
        self._reading_variance = 0.0
        self._rounds = 0
        self._fitted_on = 0.0
        self._mean = self.threshold  # stands in for the law where none fits
        self._laws: Laws | Masts = self.path_loss.laws
        self._table = self.kernel.table()
        self._tree: Quadtree | None = None
        self._by_law = np.zeros((0, LAWS + 1))  # for each bin: see `_consult`

    @property
    def uses_law(self) -> bool:
        return self.law is not None

    @property
    def masts(self) -> Masts | None:
        """The sector law, if that is the one in use."""
        return self._laws if self.uses_law and isinstance(self._laws, Masts) else None

    @property
    def is_patchy(self) -> bool:
        """Whether much of the level can only be known by going there."""
        return self.kernel.variance > 1

    @property
    def is_exact(self) -> bool:
        """Whether a law leaves next to nothing unexplained where the drone has been."""
        if self.law is self._sectors:  # averaging in bins blurs the narrowest lobes
            return self._sectors.is_exact
        return self.kernel.variance < 0.01 and not self.fading.blurs_readings

    def only_guesses(self, points: NDArray[np.float64]) -> bool:
        """Whether some of these are unmeasured, among side lobes that no law has yet foretold."""
        is_proven = self.law is self._sectors and self._sectors.is_exact and self._sectors.doubt < 1
        if is_proven or not self.path_loss.hears_interference or self.law is None:
            return False
        return bool(self.distance_to_measurement(points).max() > 2 * self.bins.size)

    def absorb(self) -> None:
        """Take in the reports since the last call, under the law and kernel as they stand."""
        if more := len(self.bins) - len(self._by_law):
            self._by_law = np.vstack([self._by_law, np.zeros((more, LAWS + 1))])
        changed = self._samples.catch_up()
        if len(changed):
            self._by_law[changed] = self._consult(self._laws, changed)
            self._rebuild()

    def read_again(self) -> None:
        """A station has gone dark or come back, which changes what old bins say."""
        self._samples.outdate()
        self._fitted_on = 0.0

    def improve(self) -> Iterator[int]:
        """One round of refitting. Yields the work done; the map is usable at every pause."""
        self._fitted_on = self._amount()
        law = yield from self._improve_law()
        self.absorb()
        laws, rows = (law or self.path_loss).laws, np.arange(len(self._by_law))
        by_law = np.empty((len(rows), LAWS + 1))
        for chunk in np.array_split(rows, 1 + len(rows) // _CHUNK):
            self._samples.read(chunk)
            by_law[chunk] = self._consult(laws, chunk)
            yield int(len(chunk) * (6 * self.fading.blurs_readings + 0.6 + laws.work))
        rows = np.intersect1d(rows, self._samples.measured())
        if len(rows) == 0:
            return
        points, best = self._samples.points(rows), self._samples.best[rows]
        noise = self._samples.scatter() / self._samples.count(rows)
        mean = self.ground.mean_of(rows, best)
        tasks = prediction_tasks(points, self.bins.cell[rows] @ [7919, 1])
        self._rounds += 1
        scores = {True: math.inf}
        for with_law in (False, True)[: 1 + (law is not None)]:
            scale = by_law[rows, LAWS] if with_law else 1.0
            values = (best - (by_law[rows, 1:LAWS].mean(axis=1) if with_law else mean)) / scale
            self._kernels[with_law], scores[with_law] = improve_kernel(
                self._kernels[with_law],
                with_law,
                points,
                values,
                noise / scale**2,
                tasks,
                _STRIDES[self._rounds % 3],
            )
            scores[with_law] += 2 * len(tasks) * float(np.log(scale).mean())
            yield 1000 + 20 * len(tasks)
        is_proven = law is self._sectors and self._sectors.is_exact
        self.law = law if is_proven or scores[True] < scores[False] + _LAW_BONUS else None
        self.kernel = self._with_doubt(self._kernels[self.uses_law])
        self._table, self._mean, self._laws = self.kernel.table(), mean, laws
        since = np.arange(len(by_law), len(self._by_law))
        self._by_law = np.vstack([by_law, self._consult(laws, since)])
        self._rebuild()
        yield len(rows)

    def _improve_law(self) -> Generator[int, None, PathLoss | SectorLaw | None]:
        """Returns the law that fits, if one does. One that does not is tried only now and then."""
        path_loss, sectors, is_retry = self.path_loss, self._sectors, self._rounds % 8 == 0
        if path_loss.is_credible or is_retry or self.ground.extent < 100:
            yield from path_loss.improve()
        if not path_loss.hears_interference or self.fading.blurs_readings:
            sectors.is_searching = False
            return path_loss if path_loss.is_credible else None
        if sectors.is_credible or sectors.is_searching or is_retry or self._rounds < 40:
            yield from sectors.improve()
        return sectors if sectors.is_credible else None

    @property
    def is_due(self) -> bool:
        """Whether enough has been heard since the last round to make another worth its cost."""
        is_news = self._amount() > self._fitted_on + min(self._fitted_on / 10, 80)
        return is_news or self._sectors.is_searching

    def _amount(self) -> float:
        repeats = self.bins.summary[:, REPORTS].sum() / 10 * self.fading.blurs_readings
        return float(len(self.bins) + repeats)

    def fit(self, rounds: int = _COLD_ROUNDS) -> None:
        """Refit without pauses. The default is enough to start from nothing."""
        for _ in range(rounds):
            for _work in self.improve():
                pass

    def predict(self, points: NDArray[np.float64], spacing: float = 0.0) -> Prediction:
        """Give the `spacing` of points that fill a grid, for a rougher but much quicker answer."""
        points = np.ascontiguousarray(points, dtype=float).reshape(-1, 2)
        levels = np.full((LAWS, len(points)), self._mean)
        variance, resampled = np.full(len(points), _UNKNOWN_STD**2), np.zeros(len(points))
        work = len(points) // 8
        if self._tree is not None:
            tile = 8 if spacing < 3 * self.bins.size else 16
            # Only among patches, and without fading, does a single bin say more than its group.
            keeps_detail = tile == 8 and self.is_patchy and self.masts is None
            keeps_detail &= not self.fading.blurs_readings
            residuals, variance, kriging_work = krige(
                self._tree, self._table, points, tile, spacing > 0, keeps_detail
            )
            variance += self.kernel.nugget_std**2
            if keeps_detail:  # however often it is heard, a bin's mean is not its middle's level
                variance = np.maximum(variance, self.kernel.about_mean(self.bins.size))
            work += kriging_work
            if self.law is not None:
                levels, scale = self._laws.best_levels(points), self._laws.error_scale(points)
                residuals, variance = residuals * scale, variance * scale**2
                work += int(len(points) * self._laws.work)
                self._allow_for_unheard_stations(self.law.hearing_range, points, levels, variance)
            resampled, levels = residuals[0], levels + residuals[1:]
        level = levels[1:].mean(axis=0)
        law_errors = (levels[1:] - level) / math.sqrt(LAWS - 2)
        if self.law is self.path_loss and self.path_loss.is_noisy:
            # Far from the track, the few laws are both further apart and less wrong than they seem.
            trust = 1 / (1 + np.einsum("kn,kn->n", law_errors, law_errors) / _LEVEL_SPREAD**2)
            level += (1 - trust) * (self.threshold - self.fading.bias - level)
            law_errors *= trust**0.35
        resampled = resampled + law_errors[::2].sum(axis=0) / 2
        law_errors += self.fading.bias_std * self._bias_errors[:, None]
        level += self.fading.bias
        std = np.sqrt(variance + np.einsum("kn,kn->n", law_errors, law_errors))
        return Prediction(
            level=level,
            std=std,
            reading_std=np.sqrt(std**2 + self._reading_variance),
            p_covered=ndtr((level - self.threshold) / std),
            law_errors=law_errors,
            local_std=np.sqrt(variance),
            resampled=resampled,
            work=work,
        )

    def distance_to_measurement(
        self, points: NDArray[np.float64], reach: float = math.inf
    ) -> NDArray[np.float64]:
        measured = self._samples.points(self._samples.measured())
        if len(measured) == 0:
            return np.full(len(points), np.inf)
        return np.asarray(cKDTree(measured).query(points, distance_upper_bound=reach)[0])

    def _consult(self, laws: Laws | Masts, rows: NDArray[np.int64]) -> NDArray[np.float64]:
        """For each of these bins: its level by each law, and then the scale of their errors."""
        points = self._samples.points(rows)
        return np.column_stack([laws.best_levels(points).T, laws.error_scale(points)])

    def _with_doubt(self, kernel: Kernel) -> Kernel:
        """Anything fits a short track, and fading hides small errors, so neither is believed."""
        enough = 35 if self.uses_law else 300  # metres of ground
        doubt = (_UNKNOWN_STD * math.exp(-self.ground.extent / enough)) ** 2
        doubt += self.fading.variance / self.bins.summary[:, REPORTS].sum()
        if self.law is self._sectors:
            kernel = kernel._replace(trend_std=max(2 * self._sectors.doubt, 0.3))
            doubt += (self._sectors.doubt / 3) ** 2
        if doubt < kernel.smooth_std**2:
            return kernel
        return kernel._replace(
            smooth_std=math.sqrt(doubt), smooth_distance=min(kernel.smooth_distance, 150.0)
        )

    def _rebuild(self) -> None:
        rows = self._samples.measured()
        if len(rows) == 0:
            self._tree = None
            return
        points = self._samples.points(rows)
        self.ground.follow(rows, points)
        self._reading_variance = self._samples.scatter()
        prior, scale = np.hsplit(self._by_law[rows], [LAWS])
        if self.law is None:
            prior[:], scale[:] = self._mean, 1.0
        noise = self._reading_variance / self._samples.count(rows) / scale[:, 0] ** 2
        noise += self.kernel.nugget_std**2
        shake = np.sqrt(noise) * self._noise[rows % len(self._noise)]
        values = np.column_stack([shake, (self._samples.best[rows, None] - prior) / scale])
        roughness = float(self._table[0] - look_up(self._table, (2 * self.bins.size) ** 2))
        self._tree = build_quadtree(
            self.bins.size, self.bins.cell[rows], points, values, noise, roughness
        )

    def _allow_for_unheard_stations(
        self,
        reach: float,
        points: NDArray[np.float64],
        levels: NDArray[np.float64],
        variance: NDArray[np.float64],
    ) -> None:
        """Far from the track, a station may stand that has never been among those reported."""
        if math.isinf(reach):
            return
        distance = self.ground.rough_distance(points, reach + 1)
        unknown = np.clip(5 * distance / (reach + 1) - 2.5, 0, 1)
        shortfall = np.maximum(self.threshold - self.fading.bias - 1 - levels, 0)
        levels += unknown * shortfall
        variance += (unknown * np.minimum(shortfall[1], 3.0)) ** 2


def fit_radio_map(settings: Settings, measurements: Measurements) -> RadioMap:
    radio_map = RadioMap(settings, measurements)
    radio_map.fit()
    return radio_map
