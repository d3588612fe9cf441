"""Rows of `dyna` runs, each run scored against its own mission's optimum."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from statistics import fmean, median
from typing import Any, NamedTuple, TypeVar

from uav_dq_nav.bench.cases import Bench, Result
from uav_dq_nav.bench.missions import Mission
from uav_dq_nav.bench.runs import bounded, dyna_cases, optimum_case
from uav_dq_nav.bench.table import Table, out_of, percent, share_of

Key = TypeVar("Key")

_JUDGE_RESOLUTION = 0.15  # seconds; the trial samples a flight at 10 Hz


class Plan(NamedTuple):
    """What to fly for one row. The optimum is that of the missions without `changes`."""

    missions: Sequence[Mission]
    flights: int
    changes: Mapping[str, object] = {}
    seeds: int = 1


@dataclass(frozen=True)
class Scores:
    runs: list[Result]
    best_times: list[float]

    @property
    def flights_each(self) -> int:
        return len(self.runs[0]["flights"])

    def gaps(self, flight: int) -> list[float]:
        return [
            run["flights"][flight - 1]["valid_time"] / best - 1
            for run, best in zip(self.runs, self.best_times, strict=True)
        ]

    def median_gap(self, flight: int) -> float:
        return median(self.gaps(flight))

    def delivered(self) -> list[bool]:
        """For every flight of every run: it arrived, and broke nothing."""
        return [math.isfinite(flight["valid_time"]) for flight in self._flights()]

    def safety(self) -> dict[str, object]:
        flights = self._flights()
        return {
            "broke a limit": share_of(flight["broke"] for flight in flights),
            "strayed": sum(flight["strayed"] for flight in flights),
            "last flight delivered": out_of(map(math.isfinite, self.gaps(self.flights_each))),
        }

    def counts(self) -> dict[str, object]:
        """The navigator's count of outage against the truth, and what chose its headings."""
        flights = self._flights()
        true, counted = ([f[name] for f in flights] for name in ("true_outage", "counted_outage"))
        missed = [truth - count for truth, count in zip(true, counted, strict=True)]
        headings = sum(flight["headings"] for flight in flights)
        by_tables = sum(flight["table_headings"] for flight in flights)
        return {
            "true outage (s)": f"{fmean(true):.1f}",
            "counted (s)": f"{fmean(counted):.1f}",
            "counted too little": share_of(seconds > _JUDGE_RESOLUTION for seconds in missed),
            "by at most (s)": f"{max(0.0, *missed):.1f}",
            "headings by the tables": percent(by_tables / headings) if headings else "",
        }

    def _flights(self) -> list[Result]:
        return [flight for run in self.runs for flight in run["flights"]]


def score(bench: Bench, plans: Mapping[Key, Plan]) -> dict[Key, Scores]:
    runs, optima = {}, {}
    for key, (missions, flights, changes, seeds) in plans.items():
        changed = [bounded(bench, mission).changed(changes) for mission in missions]
        runs[key] = [case for m in changed for case in dyna_cases(bench, m, flights, seeds)]
        optima[key] = [optimum_case(mission) for mission in missions for _ in range(seeds)]
    flown, best = bench.run_rows(runs), bench.run_rows(optima)
    return {key: Scores(flown[key], [optimum["time"] for optimum in best[key]]) for key in plans}


def counts_table(name: str, title: str, scores: Mapping[str, Scores]) -> Table:
    return Table(name, title, [{"missions": key, **row.counts()} for key, row in scores.items()])


def flight_rows(scores: Mapping[Any, Scores]) -> list[dict[str, object]]:
    """Every flight, for a CSV of raw figures."""
    return [
        {"row": key, "run": run_number, "flight": number, "optimum": best, **flight}
        for key, row in scores.items()
        for run_number, (run, best) in enumerate(zip(row.runs, row.best_times, strict=True), 1)
        for number, flight in enumerate(run["flights"], 1)
    ]
