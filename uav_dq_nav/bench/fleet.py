"""What a fleet gains: a drone's first flight on the merged memories of three others."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from uav_dq_nav.bench.cases import Bench, Case, Result
from uav_dq_nav.bench.scores import Scores, counts_table
from uav_dq_nav.bench.table import Table, percent, share_of
from uav_dq_nav.bench.trial_runs import (
    ABSENT,
    CITY_MISSIONS,
    CREDIT,
    Run,
    find_trial,
    fly_trial,
    score_runs,
    trial_runs,
)

_OTHERS = 3


def tables(bench: Bench) -> list[Table]:
    title, folder = "A first flight on a fleet's memory", find_trial(bench.data)
    if folder is None:
        return [Table("fleet", title, [], ABSENT)]
    runs = trial_runs(bench, folder, "cities")
    missions = [
        run.mission for run in trial_runs(replace(bench, seeds=CITY_MISSIONS), folder, "cities")
    ]
    cases = []
    for run in runs:
        others = [replace(run, mission=m) for m in missions if _shares_sky(m, run)][:_OTHERS]
        score_runs(bench, others)  # leaves their memories; the trial's table flies the same runs
        files = [str(other.memory_file(bench.out)) for other in others]
        cases.append(Case("dyna_fleet", first_flight, (replace(run, flights=1), files)))
    alone = score_runs(bench, runs)
    first_flights = {
        "empty": Scores([{"flights": r["flights"][:1]} for r in alone.runs], alone.best_times),
        "merged from three others": Scores(bench.run(cases), alone.best_times),
    }
    rows = [
        {
            "memory": memory,
            "delivered": share_of(scores.delivered()),
            "broke a limit": scores.safety()["broke a limit"],
            "median gap": percent(scores.median_gap(1)),
            "target": "" if memory == "empty" else "90 % delivered",
        }
        for memory, scores in first_flights.items()
    ]
    note = f"Flights of each of the others: {runs[0].flights}. {CREDIT}"
    return [Table("fleet", title, rows, note), counts_table("fleet_counts", "", first_flights)]


def _shares_sky(mission: Mapping[str, Any], run: Run) -> bool:
    """Whether it is another mission in the same city, at the same height."""
    own = run.mission
    same_height = mission["mission"]["altitude"] == own["mission"]["altitude"]
    return mission != own and mission["world"] == own["world"] and same_height


def first_flight(run: Run, memories: Sequence[str]) -> Result:
    return {"flights": fly_trial(run, [Path(file) for file in memories])[0]}
