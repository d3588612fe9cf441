"""Double against single Q-learning, on the same missions with the same seeds."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from uav_dq_nav.bench.cases import Bench
from uav_dq_nav.bench.scores import Scores, flight_rows, score
from uav_dq_nav.bench.table import Table, percent, share_of, spread
from uav_dq_nav.bench.targets import world_plans
from uav_dq_nav.bench.trial_runs import ABSENT, CREDIT, find_trial, score_runs, trial_runs

_SINGLE = {"learner.double": False}
_CITY_RUNS_A_MISSION = 4  # for each random mission of another world, since they matter most


def tables(bench: Bench) -> list[Table]:
    missions, folder = bench.repeats(4, 1), find_trial(bench.data)
    pairs: dict[str, tuple[Scores, Scores]] = {}
    if folder is not None:
        in_cities = replace(bench, seeds=missions * bench.size(_CITY_RUNS_A_MISSION, 1))
        for name in filter(bench.wants, ("cities", "maps")):
            runs = trial_runs(in_cities, folder, name)
            singles = [replace(run, overrides=_SINGLE) for run in runs]
            pairs[f"trial, {name}"] = score_runs(bench, runs), score_runs(bench, singles)
    plans = world_plans(bench, missions)
    double = score(bench, plans)
    single = score(
        bench, {w: p._replace(changes={**p.changes, **_SINGLE}) for w, p in plans.items()}
    )
    pairs |= {world: (double[world], single[world]) for world in plans}

    rows = []
    raw: dict[str, Scores] = {}
    for world, (two, one) in pairs.items():
        rows += [_row(world, "double", two) | compare(two, one), _row(world, "single", one)]
        raw |= {f"{world}, double": two, f"{world}, single": one}
    note = "Medians over the missions, and their range. "
    note += CREDIT if folder else ABSENT.replace("Not run", "The trial's rows are left out")
    title = "Double against single Q"
    return [Table("double", title, rows, note), Table("double_flights", "", flight_rows(raw))]


def compare(double: Scores, single: Scores) -> dict[str, object]:
    """Mission by mission, since missions differ far more than the two learners do."""
    shape = len(double.runs), -1
    gains = np.reshape(double.delivered(), shape).mean(1) - np.reshape(
        single.delivered(), shape
    ).mean(1)
    error = gains.std(ddof=1) / math.sqrt(len(gains)) if len(gains) > 1 else None
    last = double.flights_each
    gaps = list(zip(double.gaps(last), single.gaps(last), strict=True))
    better, worse = sum(two < one for two, one in gaps), sum(two > one for two, one in gaps)
    return {
        "more delivered (points, ± standard error)": f"{100 * gains.mean():+.0f}"
        + ("" if error is None else f" ± {100 * error:.0f}"),
        "last flight better, equal, worse": f"{better}, {len(gaps) - better - worse}, {worse}",
    }


def _row(world: str, tables: str, scores: Scores) -> dict[str, object]:
    return {
        "world": world,
        "Q": tables,
        "delivered": share_of(scores.delivered()),
        "broke a limit": scores.safety()["broke a limit"],
        "gap of the last flight": spread(scores.gaps(scores.flights_each), percent),
    }
