"""The headline: `dyna`, the plain navigator and the best possible, through a modem."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from statistics import median

from uav_dq_nav.bench.cases import Bench
from uav_dq_nav.bench.scores import Scores, counts_table, flight_rows
from uav_dq_nav.bench.table import Table, percent, share_of
from uav_dq_nav.bench.trial_runs import ABSENT, CREDIT, Run, find_trial, score_runs, trial_runs

_WORSE_MODEM = {"period": 2.0, "delay": 2.0, "told_delay": 1.0, "noise_db": 2.0, "neighbours": 1}
_LEVEL = {"mission.altitude_range": None}
_TARGETS = {
    "cities": "80 % delivered, 3 % broke, none strayed, every last flight, gap 10 %",
    "cities, 3 m/s²": "5 % broke, 14 of 16 last flights",
    "maps": "3 % broke, every last flight, gap 8 %",
    "heights": "3 % broke, none strayed, 7 of 8 last flights, gap 12 %",
}


def tables(bench: Bench) -> list[Table]:
    title, folder = "The trial", find_trial(bench.data)
    if folder is None:
        return [Table("trial", title, [], ABSENT)]
    rows, ours = [], {}
    for name, runs in _sets(bench, folder).items():
        ours[name] = scores = score_runs(bench, runs)
        rows.append(_row(name, "dyna", scores) | {"target": _TARGETS.get(name, "")})
        if name != "heights":  # the plain navigator flies level
            plain = [replace(run, plain=True, overrides={}) for run in runs]
            rows.append(_row(name, "plain", score_runs(bench, plain)))
        if name in ("cities", "maps", "heights"):
            best = {"its time (s)": f"{median(scores.best_times):.1f}", "its gap": percent(0)}
            rows.append({"missions": name, "navigator": "best possible", **best})
    note = f"Gaps and times are medians over the missions. {CREDIT}"
    return [
        Table("trial", title, rows, note),
        counts_table("trial_counts", "The trial: outage counted, and headings chosen", ours),
        Table("trial_flights", "", flight_rows(ours)),
    ]


def _sets(bench: Bench, folder: Path) -> dict[str, list[Run]]:
    cities, heights = trial_runs(bench, folder, "cities"), trial_runs(bench, folder, "heights")
    half_of_the_cities = trial_runs(bench, folder, "cities", share=0.5)
    sets = {
        ("cities", "cities"): cities,
        ("accel", "cities, 3 m/s²"): [replace(run, accel=3.0) for run in cities],
        ("modem", "cities, worse modem"): [run.through(_WORSE_MODEM) for run in half_of_the_cities],
        ("maps", "maps"): trial_runs(bench, folder, "maps"),
        ("heights", "heights"): heights,
        ("heights", "heights, held level"): [replace(run, overrides=_LEVEL) for run in heights],
    }
    return {name: runs for (row, name), runs in sets.items() if bench.wants(row)}


def _row(missions: str, navigator: str, scores: Scores) -> dict[str, object]:
    last = scores.flights_each
    time = median(run["flights"][-1]["valid_time"] for run in scores.runs)
    return {
        "missions": missions,
        "navigator": navigator,
        "delivered": share_of(scores.delivered()),
        **scores.safety(),
        "its gap": percent(scores.median_gap(last)),
        "its time (s)": f"{time:.1f}".replace("inf", "∞"),
    }
