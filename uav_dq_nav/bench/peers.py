"""`dyna` beside the paper's Algorithm 1, on perfect reports."""

from __future__ import annotations

import math
from statistics import median
from typing import NamedTuple

import numpy as np

from uav_dq_nav.bench.cases import Bench, Case
from uav_dq_nav.bench.missions import PAPER_LIMIT, on_map
from uav_dq_nav.bench.paper import tuned_cases
from uav_dq_nav.bench.pictures import Lines, draw_gaps
from uav_dq_nav.bench.runs import Progress, algorithm1_cases, dyna_cases, optimum_case
from uav_dq_nav.bench.search import UNTUNED_FLIGHTS
from uav_dq_nav.bench.search_space import KINDS, Task
from uav_dq_nav.bench.table import Table, count, out_of, percent, spread


class _Contest(NamedTuple):
    map: str
    limit: str


CONTESTS = {
    "map1, T1": _Contest("map1", "T1"),
    "map2, T2": _Contest("map2", "T2"),
}
_UNTUNED: dict[str, object] = {"learner.kind": "tabular", "mission.dt": PAPER_LIMIT}
_NEAR = 1.05
_GOAL_RATIO = 100
_NOTE = (
    "Median over the seeds, and their range. Algorithm 1 has γ, λ and δt tuned, but for the row"
    " of defaults; its plain variants borrow the settings of the double ones."
    " Its flights last a whole number of δt, which adds to its gaps (see docs/paper.md)."
)


def algorithm1_rows(bench: Bench, contest: _Contest) -> dict[str, list[Case]]:
    rows = {}
    for kind in KINDS:
        task = Task(contest.map, contest.limit, "free", kind)
        rows[f"{kind}, double"] = tuned_cases(bench, task)
        rows[f"{kind}, plain"] = tuned_cases(bench, task, {"learner.double": False})
    soonest = Task(contest.map, contest.limit, "soonest")
    rows["tuned to arrive soonest"] = tuned_cases(bench, soonest)
    # A first arrival is largely luck, so that search is noisy and the defaults may well beat it.
    untuned = soonest.mission.changed(_UNTUNED)
    flights, seeds = bench.size(UNTUNED_FLIGHTS, 300), bench.repeats(10, 1)
    return rows | {"tabular, defaults, δt = 15 s": algorithm1_cases(untuned, flights, seeds)}


def tables(bench: Bench) -> list[Table]:
    shown, raw, dyna_rows, ratio_rows, curves = [], [], [], [], {}
    for number, (name, contest) in enumerate(CONTESTS.items(), 1):
        mission = on_map(contest.map, contest.limit)
        (optimum,) = bench.run([optimum_case(mission)])
        dyna = dyna_cases(bench, mission, bench.size(5, 1), bench.repeats(3, 1))
        cases = algorithm1_rows(bench, contest) | {"dyna": dyna}
        runs = {m: list(map(Progress.read, done)) for m, done in bench.run_rows(cases).items()}
        best, straight = optimum["time"], optimum["straight"]
        rows = [
            _row("straight line", [Progress.read({"flights": [straight]})], best),
            *(_row(method, runs[method], best) for method in runs if method != "dyna"),
            _row("optimum", [Progress.of([best], 0)], best),
        ]
        note = _NOTE if number == len(CONTESTS) else ""
        shown.append(Table(f"peers_{number}", f"Algorithm 1: {name}", rows, note))
        dyna_rows.append({"mission": name} | _row("dyna", runs["dyna"], best))
        raw += [_raw(name, method, run, best) for method in runs for run in runs[method]]
        ratio_rows += ratios(name, runs, best)
        curves[name] = _curves(runs, best)
    draw_gaps(bench.out / "peers.png", "best valid gap so far, median (%)", curves)
    note = f"Medians. The goal is a ratio of {_GOAL_RATIO}."
    title = "Flights needed, against the best of Algorithm 1"
    shown.append(Table("peers_dyna", "`dyna` on the same missions", dyna_rows))
    return [*shown, Table("peers_ratio", title, ratio_rows, note), Table("peers_runs", "", raw)]


def _row(method: str, runs: list[Progress], best: float) -> dict[str, object]:
    return {
        "method": method,
        "flights": runs[0].flights,
        "until a valid arrival": spread((run.flights_until() for run in runs), count),
        "until within 5 %": spread((run.flights_until(_NEAR * best) for run in runs), count),
        "final gap": spread((run.last_time / best - 1 for run in runs), percent),
        "last flight valid": out_of(math.isfinite(run.last_time) for run in runs),
        "flights that broke a limit": spread((run.broke_limit for run in runs), count),
        "as a share": percent(np.mean([run.broke_limit / run.flights for run in runs]).item()),
    }


def _raw(mission: str, method: str, run: Progress, best: float) -> dict[str, object]:
    return {
        "mission": mission,
        "method": method,
        "flights": run.flights,
        "until_valid": run.flights_until(),
        "until_within_5_percent": run.flights_until(_NEAR * best),
        "final_gap": run.last_time / best - 1,
        "broke_limit": run.broke_limit,
    }


def ratios(mission: str, runs: dict[str, list[Progress]], best: float) -> list[dict[str, object]]:
    peers = [method for method in runs if method != "dyna"]
    rows: list[dict[str, object]] = []
    for aim, time in (("a valid arrival", math.inf), ("within 5 %", _NEAR * best)):
        needed = {
            method: median(run.flights_until(time) for run in runs[method]) for method in runs
        }
        peer = min(peers, key=needed.__getitem__)
        theirs, ours, over = needed[peer], needed["dyna"], ""
        if math.isinf(theirs):  # all that is known is that each needs more than it flew
            peer, theirs, over = "none", min(runs[method][0].flights for method in peers), "over "
        rows.append(
            {
                "mission": mission,
                "until": aim,
                "best of Algorithm 1": peer,
                "its flights": over + count(theirs),
                "dyna's": count(ours),
                "ratio": f"{over}{theirs / ours:.0f}" if math.isfinite(ours) else "none",
            }
        )
    return rows


def _curves(runs: dict[str, list[Progress]], best: float) -> Lines:
    lines = {}
    for method, seeds in runs.items():
        numbers = np.unique(np.geomspace(1, seeds[0].flights, 40).round())
        times = np.array([median(run.best_time(n) for run in seeds) for n in numbers])
        lines[method] = numbers, 100 * (times / best - 1)
    return lines
