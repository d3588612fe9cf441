"""An ensemble of laws for a network of down-tilted sectors, whose side lobes cover the sky.

Masts, azimuths and the antenna that they share are all fitted to the reports. As in `path_loss`,
the first law is the best fit and the others fit the data with noise added. The loss has many dips,
so a scout searches from scratch beside them until the fit is exact.
"""

from __future__ import annotations

import math
from collections.abc import Generator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from uav_dq_nav.compiled import compiled
from uav_dq_nav.learning import sector_fit as fit
from uav_dq_nav.learning.bins import BEST, X, Y
from uav_dq_nav.learning.distance_table import look_up
from uav_dq_nav.learning.mast_search import axis_table
from uav_dq_nav.learning.measurements import Measurements
from uav_dq_nav.learning.path_loss import LAWS
from uav_dq_nav.learning.places import most_heard, sample_places
from uav_dq_nav.learning.sector_changes import MOST_MASTS, Layout, changed, stray_mast
from uav_dq_nav.scenario.settings import Settings

_PLACES = 80
_CELLS = 4  # of each place
_EXACT = 0.03  # dB; averaging in bins leaves about this much
_WORST_MISFIT = 1.0
_CHANGES = 24  # tried in a round when the fit is exact; else several times as many
_PATIENCE = 100  # changes without gain, after which the scout starts again
_MOST_SCOUTS = 10  # in a row that find nothing better; then they are sent only now and then
_BEARINGS = 1024
_AROUND = ((0.0, 0.0), (7.0, 0.0), (-3.5, 6.0), (-3.5, -6.0))  # metres
_GENTLE = 0.25  # dB of spread over those


class Masts(NamedTuple):
    """The ensemble in the form that prediction needs."""

    layouts: tuple[Layout, ...]
    dark: NDArray[np.bool_]  # for each cell

    @property
    def best(self) -> Masts:
        return self._replace(layouts=self.layouts[:1])

    @property
    def work(self) -> float:
        """Rough microseconds for a point."""
        return 0.06 * sum(len(layout.masts) for layout in self.layouts)

    def best_levels(self, points: NDArray[np.float64]) -> NDArray[np.float64]:
        """[laws, points]: the best cell's SINR by each law."""
        levels = []
        for law, slots in self.layouts:
            on_air = np.ones(len(law) - fit.SHARED)
            on_air[slots[self.dark]] = 0
            levels.append(_best_sinr(law, on_air, points))
        return np.array(levels)

    def error_scale(self, points: NDArray[np.float64]) -> NDArray[np.float64]:
        """How many times the usual error to expect. Among narrow lobes and where cells meet, a
        small error of position is a large one of level."""
        around = np.array([self.best.best_levels(points + offset)[0] for offset in _AROUND])
        return np.asarray(np.hypot(1, np.minimum(around.std(axis=0) / _GENTLE, 10)))


class SectorLaw:
    hearing_range = 900.0  # metres; an unheard mast's lobes matter from about half as far

    def __init__(self, settings: Settings, measurements: Measurements, seed: int) -> None:
        self._measurements, self._bins = measurements, measurements.bins["sinr_db"]
        self._rng = np.random.default_rng([seed, 4])
        self._expected = fit.usual_antenna(settings.mission.altitude)
        self._numbers = np.zeros(0, np.int64)  # of the cells, in the order of the slots
        self._layouts: list[Layout] = []
        self._scout: Layout | None = None
        self._stale = self._vain_scouts = self._bins_seen = 0
        self.is_searching = False  # whether another round could help without new reports
        self.misfit = 3.0  # dB, between two cells at a place
        self.doubt = 4.0  # dB by which the law has lately missed ground that it had not seen
        self.laws = Masts((), np.zeros(0, bool))

    @property
    def is_credible(self) -> bool:
        return self.misfit < _WORST_MISFIT

    @property
    def is_exact(self) -> bool:
        return self.misfit < _WORST_MISFIT / 4

    def improve(self) -> Generator[int, None, None]:
        """One round of fitting. Yields the work done, in rough microseconds."""
        self.is_searching = False
        self._check_forecast()
        if (sample := self._problem()) is None:
            return
        yield 3000 + len(self._bins)
        problem = sample._replace(scatter=self._scatter(sample, self._layouts[0]))
        best = min(self._layouts, key=lambda layout: fit.loss_of(problem, *layout))
        best = yield from self._search(problem, best, 0)
        problem = problem._replace(scatter=self._scatter(problem, best))
        is_exact = self._share_unexplained(problem, best) < 0.02 and problem.scatter <= _EXACT
        best = yield from self._search(problem, best, _CHANGES * (1 if is_exact else 3))
        unexplained = self._share_unexplained(problem, best)
        self.is_searching = unexplained > 0.15 and self._vain_scouts < _MOST_SCOUTS
        is_in_doubt = unexplained > 0.1 or self.doubt > 1
        if self.is_searching or (is_in_doubt and self._rng.random() < 0.3):
            best = yield from self._scout_for_better(problem, best)
        self.misfit = self._scatter(problem, best)
        problem = problem._replace(scatter=self.misfit)
        layouts, least = [best], fit.loss_of(problem, *best)
        for member, layout in enumerate(self._layouts[1:], 1):
            layout = yield from self._search(problem, layout, 0)
            is_stuck = fit.loss_of(problem, *layout) > least + 0.5 * len(problem.x)
            shaken = self._perturbed(problem, member)
            layouts.append((yield from self._search(shaken, best if is_stuck else layout, 3)))
        self._layouts = layouts
        self.laws = Masts(tuple(layouts), np.isin(self._numbers, list(self._measurements.dark)))

    def _check_forecast(self) -> None:
        new = self._bins.summary[self._bins_seen :][-200:]
        if len(new) >= 5 and self.laws.layouts:
            forecast = self.laws.best_levels(np.ascontiguousarray(new[:, X : Y + 1]))
            misses = np.abs(forecast[1:].mean(axis=0) - new[:, BEST]) - forecast.std(axis=0)
            self.doubt *= 0.5 ** (len(new) / 40)
            self.doubt = min(max(self.doubt, 2 * float(np.quantile(misses, 0.8))), 4.0)
        self._bins_seen = len(self._bins) if len(new) >= 5 else self._bins_seen

    def _problem(self) -> fit.Problem | None:
        """A sample of the places in which every cell has its say."""
        numbers = most_heard(self._bins, set())
        places = sample_places(self._bins, numbers, False)
        level = np.where(places.share > 0.999, places.level, -np.inf).T
        cell = np.argsort(-level, axis=1, kind="stable")[:, :_CELLS]
        level = np.take_along_axis(level, cell, axis=1)
        heard = np.isfinite(level)
        rows = np.flatnonzero(heard.sum(axis=1) > 1)
        if len(rows) < 6:
            return None
        rarity = heard / np.bincount(cell[heard], minlength=len(numbers)).clip(4)[cell]
        along = np.cumsum(rarity.max(axis=1)[rows])
        rows = rows[np.unique(np.searchsorted(along, np.linspace(0, along[-1], _PLACES)))]
        cell, level, heard = numbers[cell[rows]], level[rows], heard[rows]
        known = self._numbers
        self._numbers = np.append(known, np.setdiff1d(cell[heard], known))[: 3 * MOST_MASTS]
        column = np.full(max(cell.max(), self._numbers.max()) + 1, -1)
        column[self._numbers] = np.arange(len(self._numbers))
        problem = fit.Problem(
            places.x[rows],
            places.y[rows],
            np.where(heard, column[cell], -1),
            -fit.DB * np.log1p(10 ** (-level.clip(-99) / 10)),
            self.misfit,
            self._expected,
        )
        problem = problem.at(np.flatnonzero(problem.cell[:, :2].min(axis=1) >= 0))
        blank = Layout(self._expected, np.zeros(0, np.int64))
        self._layouts = [self._seated(problem, old) for old in self._layouts or [blank] * LAWS]
        return problem if len(problem.x) else None

    def _seated(self, problem: fit.Problem, layout: Layout) -> Layout:
        """With a slot for each new cell: a free one if that fits, or else a mast of its own."""
        law, slots = layout
        for cell in range(len(slots), len(self._numbers)):
            slots, new = np.append(slots, 0), len(law) - fit.SHARED
            roomy = np.append(law, stray_mast(problem, self._rng))
            is_here = (problem.cell == cell).any(axis=1) & (problem.cell <= cell).all(axis=1)
            glance = problem.at(np.flatnonzero(is_here)[:6])._replace(scatter=1.0)
            free = np.setdiff1d(np.arange(new), slots[:-1])
            options = [(roomy, new)] * (new < 3 * MOST_MASTS) + [(law, slot) for slot in free]
            losses = [
                fit.loss_of(glance, trial, np.append(slots[:-1], slot)) * is_here.any()
                for trial, slot in options
            ]
            law, slots[-1] = options[np.argmin(losses)]
        return Layout(law, slots)

    def _search(
        self, problem: fit.Problem, layout: Layout, changes: int
    ) -> Generator[int, None, Layout]:
        step_work = len(problem.x) * (6 + len(layout.masts)) // 4
        layout = Layout(layout.law.copy(), layout.slots)
        loss, steps = fit.descend(problem, *layout, 4, math.inf)
        yield steps * step_work
        for _ in range(changes):
            trial = changed(problem, layout, self._rng)
            trial_loss, steps = fit.descend(problem, *trial, 12, loss)
            if trial_loss < loss and len(trial.masts) <= MOST_MASTS:
                layout, loss = trial, trial_loss
            yield 900 + steps * step_work
        return layout

    def _scout_for_better(self, problem: fit.Problem, best: Layout) -> Generator[int, None, Layout]:
        if self._scout is None or self._stale > _PATIENCE:
            unusual = 2 * fit.SPREAD * self._rng.uniform(-1.5, 1.5, fit.SHARED)
            antenna = np.abs(self._expected + unusual * (self._rng.random() < 0.7))
            antenna[fit.NOISE] = self._expected[fit.NOISE]
            self._scout, self._stale = Layout(antenna, np.zeros(0, np.int64)), 0
            self._vain_scouts += 1
        scout = self._seated(problem, self._scout)
        for _ in range(_CHANGES // 2):
            # Its own scatter, which falls as it improves, so that it is not held to detail early.
            own = problem._replace(scatter=self._scatter(problem, scout))
            before = fit.loss_of(own, *scout)
            scout = yield from self._search(own, scout, 8)
            self._stale = 0 if fit.loss_of(own, *scout) < 0.9 * before else self._stale + 8
        self._scout = scout
        if fit.loss_of(problem, *scout) < fit.loss_of(problem, *best):
            best, self._scout, self._vain_scouts = scout, None, 0
        return best

    def _perturbed(self, problem: fit.Problem, member: int) -> fit.Problem:
        """Errors that vary slowly over the ground, since only those move a fit."""
        rng = np.random.default_rng([member, 5])
        shared = rng.standard_normal(fit.SHARED)
        waves = rng.standard_normal((3 * MOST_MASTS, 3))[problem.cell]
        phase = waves[..., 0] * problem.x[:, None] + waves[..., 1] * problem.y[:, None]
        return problem._replace(
            share=problem.share + problem.scatter * np.sin(phase / 100 + 10 * waves[..., 2]),
            expected=problem.expected + shared * fit.SPREAD,
        )

    @staticmethod
    def _misses(problem: fit.Problem, layout: Layout) -> NDArray[np.float64]:
        errors = fit.errors_of(problem, *layout)[0]
        return np.abs(errors[:, 1:] - errors[:, :1])[problem.cell[:, 1:] >= 0]

    def _scatter(self, problem: fit.Problem, layout: Layout) -> float:
        return max(float(np.median(self._misses(problem, layout))), _EXACT)

    def _share_unexplained(self, problem: fit.Problem, layout: Layout) -> float:
        return float(np.mean(self._misses(problem, layout) > 8 * _EXACT))


@compiled
def _best_sinr(
    law: NDArray[np.float64], on_air: NDArray[np.float64], points: NDArray[np.float64]
) -> NDArray[np.float64]:
    table, pattern = axis_table(law), np.empty(2 * _BEARINGS + 2)
    for i in range(len(table)):
        table[i] = math.exp(table[i] / fit.DB)
    for i in range(len(pattern)):
        lost = law[fit.ROLL_OFF] * fit.wrapped(math.tau * i / _BEARINGS) ** 2
        pattern[i] = math.exp(-min(lost, fit.BACK_LOBE) / fit.DB)
    levels, noise = np.empty(len(points)), math.exp(law[fit.NOISE] / fit.DB)
    for p in range(len(points)):
        best, received = 1e-12, noise + 2e-12
        for first in range(0, len(on_air), 3):
            at = fit.SHARED + first
            dx, dy = points[p, 0] - law[at], points[p, 1] - law[at + 1]
            ahead = look_up(table, dx * dx + dy * dy)
            turns = (math.atan2(dy, dx) - law[at + 2]) / math.tau
            for sector in range(3):
                along = (turns - math.floor(turns) + 1 - sector / 3) * _BEARINGS
                below = int(along)
                gain = pattern[below] + (along - below) * (pattern[below + 1] - pattern[below])
                power = ahead * gain * on_air[first + sector]
                best, received = max(best, power), received + power
        levels[p] = fit.DB * math.log(best / (received - best))
    return levels
